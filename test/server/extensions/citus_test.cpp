// A table that Citus distributes over the two other servers. Skipped unless the server has Citus.
#include "server/server_test.h"

namespace support {
namespace {

class Citus : public ServerTest {
  protected:
    void SetUp() override {
        if (!contains(db.value("SHOW shared_preload_libraries"), "citus"))
            GTEST_SKIP() << "the server does not have Citus";
        db.run("CREATE EXTENSION citus");
        const std::string host = std::getenv("PGHOST");
        db.run("SELECT citus_set_coordinator_host($1, 5432)", {host});
        for (const std::string port : {"5433", "5434"}) {
            Connection(fresh_database("test", "port=" + port))
                .run("CREATE EXTENSION citus; CREATE EXTENSION multiselect");
            db.run("SELECT citus_add_node($1, $2::int)", {host, port});
        }
        db.run(R"(
            CREATE TABLE local AS
            SELECT i % 50 AS key, i % 3 AS g, nullif(i * 7919 % 1000, 5) AS n, random() AS x,
                   CASE WHEN i % 5000 = 0 THEN (SELECT string_agg((random() * 1e15)::bigint::text, '') FROM generate_series(1, 3000))::numeric
                        ELSE round(random()::numeric, 3) END AS d,
                   random() * interval '1 day' AS span, to_timestamp(i) AS at, md5(i::text) AS s
            FROM generate_series(1, 60000) AS i;
            CREATE TABLE t (LIKE local);
            SET citus.shard_count = 4)");
        db.run("SELECT create_distributed_table('t', 'key')");
        db.run("INSERT INTO t TABLE local");
    }

    void expect_as_local(const std::string& query) {
        expect_same_rows(with(query, "#", "t"), with(query, "#", "local"));
    }

    bool splits_aggregates() {
        return db.value("SELECT current_setting('" + kSplit + "', true)") == "on";
    }

    const std::string kSplit = "citus.allow_aggregate_worker_combine_on_internal_types";
};

TEST_F(Citus, GivesTheAnswersOfALocalTable) {
    const std::string calls = R"(
        median(n), median(x), median(d), median(at), quantile_cont(span, ARRAY[0.1, 0.9]), md5(quantile_cont(d, 1)::text),
        quantile_cont(x, 0.3, 'hazen'), weighted_quantile_cont(x, g, 0.5), mad(x), trimmed_mean(n, 0.1, 0.9), tally(n), tally(n, g))";
    if (splits_aggregates())
        expect_plan("SELECT " + calls + " FROM t", "worker_binary_partial_agg");
    for (const std::string settings : {"RESET work_mem", "SET work_mem = '64kB'"}) {
        db.run(settings);
        for (const std::string rest : {"", "WHERE x < 0", "GROUP BY g", "GROUP BY key"})
            expect_as_local("SELECT " + calls + " FROM # " + rest);
    }
    EXPECT_EQ(db.attempt("SELECT weighted_quantile_cont(x, 1, x) FROM t").sqlstate, "22023");

    if (splits_aggregates()) db.run("SET " + kSplit + " = off");
    expect_as_local(
        "SELECT median(s), quantile_disc(n, 0.3), multiselect(x, -2), weighted_quantile_disc(n, x, 0.5) FROM # GROUP BY g");
}

TEST_F(Citus, AnOrdinaryRoleNeedsTheSplitTurnedOff) {
    db.run("CREATE ROLE analyst LOGIN; GRANT SELECT ON t TO analyst");
    Connection analyst(database + " user=analyst");
    const std::string query =
        "SELECT median(n) FROM (SELECT tally(n) AS n FROM t GROUP BY key) AS s";
    if (splits_aggregates()) {
        EXPECT_EQ(analyst.attempt("SELECT median(n) FROM t").sqlstate, "42501");
        analyst.run("SET " + kSplit + " = off");
    }
    EXPECT_EQ(analyst.value(query), db.value("SELECT median(n) FROM local"));
    EXPECT_EQ(analyst.value("SELECT median(n) FROM t"), analyst.value(query));
    db.run("DROP OWNED BY analyst; DROP ROLE analyst");
}

// Citus never writes such a query itself. At some of these sizes, the wrapper's input would just
// fit in memory if it were buffered, and our transition function would spill it while it is being
// read.
// Citus 14 refuses the state only in its final function, so there the two errors are compared.
TEST_F(Citus, AWrappedCallWorksBesideADirectOne) {
    db.run("SET work_mem = '512kB'");
    for (int rows = 20'000; rows <= 60'000; rows += 5'000) {
        const std::string query =
            "SELECT median(x) FILTER (WHERE i = 1), (worker_partial_agg('median(float8)'::regprocedure::oid, x)) IS NULL"
            " FROM (SELECT i, i::float8 FROM generate_series(1, " +
            std::to_string(rows) + ") AS i) AS s(i, x) GROUP BY i / 1000000";
        expect_plan(query, kBatchNode);
        const Result ours = db.attempt(query);
        const Result servers = db.attempt("SET LOCAL multiselect.batch = off;" + query);
        EXPECT_EQ(ours.message, servers.message);
        EXPECT_EQ(ours.rows, servers.rows);
    }
}

TEST_F(Citus, WorkersBuildTallies) {
    const std::string query =
        "SELECT g, quantile_cont(n, 0.9), quantile_disc(n, 0.2) FROM (SELECT g, tally(n) AS n FROM t GROUP BY key, g) AS s GROUP BY g";
    const std::string plan = db.lines("EXPLAIN (VERBOSE, COSTS OFF) " + query);
    EXPECT_TRUE(contains(plan.substr(plan.find("Query: ")), "tally(")) << plan;
    expect_same_rows(
        query,
        "SELECT g, percentile_cont(0.9) WITHIN GROUP (ORDER BY n), percentile_disc(0.2) WITHIN GROUP (ORDER BY n) FROM local GROUP BY g");
}

TEST_F(Citus, AccelerationAndTheBatchNodeChangeNothing) {
    for (const std::string rest : {"", "GROUP BY g", "GROUP BY key", "WHERE key = 7",
                                   "JOIN (SELECT DISTINCT g FROM local) AS l USING (g)"}) {
        const std::string query =
            "SELECT count(*), percentile_cont(0.9) WITHIN GROUP (ORDER BY x), percentile_disc(0.2) WITHIN GROUP (ORDER BY s) FROM # " +
            rest;
        for (const std::string batch : {"on", "off"}) {
            expect_same_rows(
                "LOAD 'multiselect'; SET multiselect.accelerate = on; SET multiselect.batch = " +
                    batch + ";" + with(query, "#", "t"),
                "SET multiselect.accelerate = off;" + with(query, "#", "local"));
        }
    }
}

}  // namespace
}  // namespace support
