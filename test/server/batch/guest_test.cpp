// The batch node keeps the habits of the server's own nodes, on which the server and other
// extensions rely, and leaves better plans alone.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class BatchGuest : public BatchTest {
  protected:
    BatchGuest() {
        db.run(R"(
            CREATE TABLE plain AS
            SELECT i, i % 10 AS g, (i * 7919 % 1009)::float8 AS x,
                   timestamptz '2026-01-01 UTC' + i * interval '1 minute' AS at
            FROM generate_series(1, 5000) AS i;
            CREATE TABLE parted (LIKE plain) PARTITION BY RANGE (i);
            CREATE TABLE low PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (2500);
            CREATE TABLE high PARTITION OF parted DEFAULT;
            INSERT INTO parted TABLE plain;
            ANALYZE plain, parted)");
    }

    std::vector<Row> without_node(const std::string& statements) {
        db.run(kWithoutNode);
        std::vector<Row> rows = db.run(statements);
        db.run("RESET multiselect.batch");
        return rows;
    }

    // In the same order too.
    void expect_servers_rows(const std::string& query) {
        const std::vector<Row> rows = without_node(query);
        EXPECT_FALSE(rows.empty()) << query;
        EXPECT_EQ(db.run(query), rows) << query;
    }

    // `part` shows that the server's plan is of the kind that the test is about.
    void expect_servers_plan(const std::string& query, const std::string& part) {
        const std::string explain = "EXPLAIN (VERBOSE, COSTS OFF) " + query;
        db.run(kWithoutNode);
        const std::string plan = db.lines(explain);
        db.run("RESET multiselect.batch");
        EXPECT_TRUE(contains(plan, part)) << "no " << part << " in\n" << plan;
        EXPECT_EQ(db.lines(explain), plan);
    }
};

// --- The executor's habits

TEST_F(BatchGuest, AHashedSubqueryFollowsItsParameter) {
    db.run(R"(
        CREATE TABLE muted AS
        SELECT day, host FROM generate_series(1, 3) AS day, generate_series(0, 9) AS host WHERE host < 3 * day;
        ANALYZE muted)");
    for (const std::string table : {"plain", "parted"}) {
        for (const std::string level : {
                 "SELECT median(x), count(*) FROM # WHERE @",
                 "SELECT median(x) FILTER (WHERE @), count(*) FILTER (WHERE @) FROM #",
                 "SELECT median(CASE WHEN @ THEN x END), sum((@)::int) FROM #",
                 "SELECT @, median(x) FROM # GROUP BY 1",
                 "SELECT g, median(x) FROM # GROUP BY g HAVING @",
                 "SELECT g, median(x) FROM # GROUP BY g HAVING @ OR count(*) = 0",
                 "SELECT g, median(x), @ FROM # GROUP BY g",
             }) {
            const std::string query = "SELECT ARRAY(SELECT s::text FROM (" +
                                      with(with(level, "#", table), "@",
                                           "g NOT IN (SELECT host FROM muted WHERE day = d)") +
                                      ") AS s ORDER BY 1) FROM generate_series(1, 3) AS d";
            expect_plan(query, kBatchNode);
            expect_plan(query, "hashed SubPlan");
            expect_servers_rows(query);
        }
    }
}

TEST_F(BatchGuest, RightsAreThoseOfWhoeverOpensTheCursor) {
    for (const std::string query : {
             "SELECT median(x) FROM parted WHERE secret(g) > 2",
             "SELECT median(x) FROM plain WHERE secret(g) > 2",
             "SELECT median(secret(i)), count(*) FILTER (WHERE secret(g) > 2) FROM parted",
             "SELECT secret(g), median(x) FROM parted GROUP BY 1 ORDER BY 1",
         }) {
        db.run(with(R"(
            BEGIN;
            CREATE ROLE caller;
            CREATE FUNCTION secret(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN n; END';
            REVOKE EXECUTE ON FUNCTION secret FROM public;
            CREATE FUNCTION report() RETURNS refcursor SECURITY DEFINER LANGUAGE plpgsql
            AS 'DECLARE c refcursor := ''c''; BEGIN OPEN c FOR @; RETURN c; END')",
                    "@", query));
        expect_plan(query, kBatchNode);
        const std::vector<Row> rows = without_node(query);
        const Result fetched = db.attempt("SET LOCAL ROLE caller; SELECT report(); FETCH ALL c");
        EXPECT_EQ(fetched.message, "") << query;
        EXPECT_EQ(fetched.rows, rows) << query;
        db.run("ROLLBACK");
    }
}

TEST_F(BatchGuest, EqualVolatileColumnsAreEachEvaluated) {
    for (const std::string rest : {"plain", "plain GROUP BY g", "parted GROUP BY g"}) {
        const std::string query = "SELECT median(x), random(), random() FROM " + rest;
        expect_plan(query, kBatchNode);
        for (const Row& row : db.run(query)) EXPECT_NE(row[1], row[2]) << query;
    }
}

TEST_F(BatchGuest, ARescanSeesTheTimeZoneOfItsFetch) {
    const auto fetched = [&](const std::string& query) {
        std::vector<Row> rows;
        db.run("BEGIN; SET LOCAL TimeZone = 'UTC'; DECLARE c CURSOR FOR " + query);
        for (const std::string zone : {"UTC", "Asia/Kolkata", "America/Los_Angeles", "UTC"})
            rows.push_back(db.run("SET LOCAL TimeZone = '" + zone + "'; FETCH c").at(0));
        db.run("ROLLBACK");
        return rows;
    };
    for (const std::string table : {"plain", "parted"}) {
        for (
            const std::string level : {
                "SELECT median(i) FROM # WHERE i > -d AND at < date '2026-01-03'",
                "SELECT median(i) FROM # WHERE i > -d AND at < timestamp '2026-01-03'::timestamptz",
                "SELECT median(i) FILTER (WHERE at >= date '2026-01-02') FROM # WHERE i > -d",
                "SELECT quantile_disc(at::timestamp, 0.5), sum(extract(hour FROM at)) FROM # WHERE i > -d",
                "SELECT median(i) FROM # WHERE i > -d GROUP BY at::date",
                "SELECT median(i) FROM # WHERE i > -d GROUP BY date_trunc('day', at)",
                "SELECT median(i) FROM # WHERE i > -d GROUP BY to_char(at, 'YYYY-MM-DD')",
            }) {
            const std::string query = "SELECT ARRAY(SELECT s::text FROM (" +
                                      with(level, "#", table) +
                                      ") AS s ORDER BY 1) FROM generate_series(1, 4) AS d";
            SCOPED_TRACE(query);
            db.run(kWithoutNode);
            const std::vector<Row> rows = fetched(query);
            EXPECT_NE(rows[0], rows[1]);
            db.run("RESET multiselect.batch");
            expect_plan(query, kBatchNode);
            EXPECT_EQ(fetched(query), rows);
        }
    }
}

TEST_F(BatchGuest, ManyComputedArgumentsStayWithinABatchsMemory) {
    // total_bytes would include the free part of a context's last block, which differs by hundreds
    // of kB between server versions.
    db.run(R"(
        CREATE FUNCTION allocated(int) RETURNS numeric STABLE LANGUAGE plpgsql
        AS 'BEGIN RETURN (SELECT sum(used_bytes) FROM pg_backend_memory_contexts); END')");
    // Measured in the middle of the scan, since a batch's memory is freed at its end.
    std::string query = "SELECT max(allocated(i)) FILTER (WHERE i = 2000), median(x)";
    for (int i = 1; i <= 400; ++i) query += ", max(x + " + std::to_string(i) + ")";
    query += " FROM plain";
    expect_plan(query, kBatchNode);
    db.run(query);  // fills the caches
    const long servers = std::stol(without_node(query)[0][0]);
    EXPECT_LT(std::stol(db.value(query)) - servers, 1 << 20);
}

// --- Plans that stay

TEST_F(BatchGuest, AFirstPageOfManyGroupsKeepsASortedPlan) {
    const std::string groups =
        "SELECT date_trunc('second', at), median(x), stddev(x) FROM plain GROUP BY 1 ";
    expect_servers_plan(groups + "ORDER BY 1 LIMIT 50", "GroupAggregate");
    expect_servers_rows(groups + "ORDER BY 1 LIMIT 50");
    expect_servers_plan("SELECT * FROM (" + groups + ") AS s ORDER BY 1 LIMIT 50",
                        "GroupAggregate");
    // This one needs all groups.
    expect_plan(groups + "ORDER BY 2, 1 LIMIT 50", kBatchNode);
    expect_servers_rows(groups + "ORDER BY 2, 1 LIMIT 50");
}

TEST_F(BatchGuest, AFirstPageOfCostlyArgumentsKeepsASortedPlan) {
    db.run(R"(
        CREATE TABLE few AS SELECT i % 100 AS k, i FROM generate_series(1, 20000) AS i;
        ANALYZE few;
        CREATE FUNCTION slow(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1; END')");
    const std::string query = "SELECT k, median(@) FROM few GROUP BY k ORDER BY k LIMIT 1";
    expect_servers_plan(with(query, "@", "slow(i)"), "GroupAggregate");
    expect_plan(with(query, "@", "i"), kBatchNode);
}

TEST_F(BatchGuest, GroupsServeAgainInASubquery) {
    const std::string plan = analyzed(
        "SELECT (SELECT count(*) FROM (SELECT median(x) AS m FROM plain GROUP BY x > 5 OFFSET 0) AS s WHERE m > o)"
        " FROM generate_series(1, 9) AS o");
    EXPECT_TRUE(contains(plan, kBatchNode)) << plan;
    EXPECT_TRUE(contains(plan.substr(plan.find("Seq Scan")), "loops=1)")) << plan;
}

TEST_F(BatchGuest, AUsersLargeStatesStayOutOfTheTable) {
    db.run(
        "CREATE TABLE keys AS SELECT generate_series(1, 100) AS k; ANALYZE keys;"
        "CREATE AGGREGATE greatest_text(text) (SFUNC = text_larger, STYPE = text)");
    const std::string plan = analyzed(
        "SELECT median(k), length(greatest_text(repeat(repeat('x', 1000), 500 + k))) FROM keys GROUP BY k");
    EXPECT_TRUE(contains(plan, kBatchNode)) << plan;
    EXPECT_LT(memory_usage(plan), 10'000) << plan;
}

TEST_F(BatchGuest, AForeignServerKeepsTheWork) {
    Connection(fresh_database("test", "port=5433")).run(R"(
        CREATE EXTENSION multiselect;
        CREATE TABLE t AS SELECT i, i % 2 AS region, i / 8 AS k, (i * 7919 % 1009)::float8 AS x FROM generate_series(1, 20000) AS i;
        CREATE VIEW t0 AS SELECT * FROM t WHERE region = 0;
        CREATE VIEW t1 AS SELECT * FROM t WHERE region = 1)");
    db.run(with(R"(
        CREATE EXTENSION postgres_fdw;
        CREATE SERVER s FOREIGN DATA WRAPPER postgres_fdw
            OPTIONS (host '@', port '5433', dbname 'test', extensions 'multiselect');
        CREATE USER MAPPING FOR postgres SERVER s OPTIONS (user 'postgres');
        CREATE FOREIGN TABLE t (i int, region int, k int, x float8) SERVER s;
        CREATE TABLE sharded (LIKE t) PARTITION BY LIST (region);
        CREATE FOREIGN TABLE t0 PARTITION OF sharded FOR VALUES IN (0) SERVER s;
        CREATE FOREIGN TABLE t1 PARTITION OF sharded FOR VALUES IN (1) SERVER s;
        ANALYZE t, sharded;
        SET enable_partitionwise_aggregate = on)",
                "@", std::getenv("PGHOST")));
    // The planner expects so many groups that the foreign plans win only narrowly. On newer
    // servers they do not, unless it asks.
    if (std::stoi(db.value("SHOW server_version_num")) >= 170000)
        db.run("ALTER SERVER s OPTIONS (use_remote_estimate 'true')");
    for (const std::string query : {
             "SELECT i % 10, median(x) FROM t GROUP BY 1",
             "SELECT i % 10, median(x), count(*), avg(x) FROM t GROUP BY 1",
             "SELECT region, k % 10, median(x) FROM sharded GROUP BY 1, 2",
             "SELECT region, k % 10, median(x), count(*), avg(x) FROM sharded GROUP BY 1, 2",
         }) {
        expect_servers_plan(query, "Relations: Aggregate on");
        expect_servers_rows("SELECT * FROM (" + query + ") AS s ORDER BY s");
    }
}

// --- Other extensions

class BatchRetargeted : public BatchGuest, public testing::WithParamInterface<bool> {};

INSTANTIATE_TEST_SUITE_P(LoadOrders, BatchRetargeted, testing::Bool(),
                         [](const auto& order) { return order.param ? "OursFirst" : "OursLast"; });

TEST_P(BatchRetargeted, ReturnsTheTargetThatAnotherHookSet) {
    static const std::string hook = "LOAD '" + compiled_module("retarget_hook") + "';";
    const std::string ours = "LOAD 'multiselect';";
    db.run(R"(
        CREATE FUNCTION marker(x float8) RETURNS float8 IMMUTABLE PARALLEL SAFE LANGUAGE plpgsql
        AS 'BEGIN RETURN -x; END')");
    for (const std::string& settings : {kSerial, kParallel}) {
        Connection hooked(database);
        hooked.run((GetParam() ? ours + hook : hook + ours) + settings);
        for (
            const std::string query : {
                "SELECT marker(median(x) / 1000), max(x) FROM plain",
                "SELECT g, marker(median(x) / 1000) FROM plain GROUP BY 1 ORDER BY 1",
                "SELECT g, marker(median(x) / 1000), 's' || i % 3 FROM plain GROUP BY 1, 3 ORDER BY 1, 3",
                "SELECT count(*), marker(median(x) + g), g, marker(mad(x)) FROM parted GROUP BY g HAVING median(i) > 2500 ORDER BY g",
            }) {
            SCOPED_TRACE(settings + query);
            EXPECT_TRUE(
                contains(hooked.lines("EXPLAIN VERBOSE " + query), "Custom Scan (Retarget)"));
            EXPECT_TRUE(is_batched(hooked, query));
            EXPECT_EQ(hooked.run(query), without_node(query));
        }
    }
}

}  // namespace
}  // namespace support
