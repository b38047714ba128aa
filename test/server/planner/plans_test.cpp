// The executor's own ways of running an aggregate, each against the built-in.
#include "server/server_test.h"

namespace support {
namespace {

class Plans : public ServerTest {
  protected:
    Plans() {
        turn_batch_node_off();
        db.run(
            R"(
            CREATE UNLOGGED TABLE t AS
            SELECT i, i % 3 AS a, i % 5 AS b, i * 7 % 2000 AS many, random() AS x,
                   (random() * 1e4)::int::text AS s
            FROM generate_series(1, 200000) AS i;
            ANALYZE t;
            SET work_mem = '256kB')");
        db.run(kSerial);
    }

    // `query` has @ for the aggregates, and each of them # for its FILTER.
    void check(const std::string& query, const std::string& node, const std::string& filter = "") {
        const std::string ours =
            with(query, "@",
                 with("quantile_cont(x, ARRAY[0.1, 0.5]) # AS p, median(s) # AS q", "#", filter));
        expect_plan(ours, node);
        if (!filter.empty()) expect_plan(ours, "FILTER");
        expect_same_rows(
            ours, with(query, "@",
                       with("percentile_cont(ARRAY[0.1, 0.5]) WITHIN GROUP (ORDER BY x) # AS p,"
                            " percentile_disc(0.5) WITHIN GROUP (ORDER BY s) # AS q",
                            "#", filter)));
    }

    void partition() {
        db.run(
            R"(
            CREATE TABLE parts (LIKE t) PARTITION BY LIST (a);
            CREATE TABLE p0 PARTITION OF parts FOR VALUES IN (0);
            CREATE TABLE p1 PARTITION OF parts FOR VALUES IN (1);
            CREATE TABLE p2 PARTITION OF parts FOR VALUES IN (2);
            SET enable_partitionwise_aggregate = on)");
    }
};

TEST_F(Plans, Filter) {
    check("SELECT b, @ FROM t GROUP BY b", "HashAggregate", "FILTER (WHERE a = 1 AND b > 0)");
}

TEST_F(Plans, GroupingSets) {
    for (const std::string sets :
         {"ROLLUP (a, b)", "CUBE (a, b)", "GROUPING SETS ((a), (many), ())"}) {
        db.run("SET enable_sort = off; SET enable_hashagg = on; SET hash_mem_multiplier = 8");
        check("SELECT grouping(a), a, @ FROM t GROUP BY " + sets, "Hash Key");
        db.run("SET enable_sort = on; SET enable_hashagg = off");
        check("SELECT grouping(a), a, @ FROM t GROUP BY " + sets, "GroupAggregate");
    }
}

TEST_F(Plans, HashAggregateSpillsItsOwnGroups) {
    db.run("SET enable_sort = off; SET work_mem = '64kB'");
    check("SELECT many, @ FROM t GROUP BY many", "HashAggregate");
    EXPECT_TRUE(
        contains(db.lines("EXPLAIN ANALYZE SELECT median(x) FROM t GROUP BY many"), "Disk Usage"));
}

TEST_F(Plans, InterleavedGroupsShareAFile) {
    db.run(
        "SET enable_sort = off; SET work_mem = '1MB'; SET hash_mem_multiplier = 1;"
        "BEGIN; DECLARE c CURSOR FOR SELECT median(x) FROM t GROUP BY many; FETCH c");
    const int files = std::stoi(db.value(kCountTemporaryFiles));
    EXPECT_GE(files, 1);
    EXPECT_LE(files, 2);
    db.run("COMMIT");
}

TEST_F(Plans, AMillionGroupsOfOneRow) {
    db.run("SET enable_sort = off; RESET work_mem");
    const std::string query =
        "SELECT count(*) FROM (SELECT i, median(2 * i) AS m"
        " FROM generate_series(1, 1000000) AS i GROUP BY i) AS s WHERE m = 2 * i";
    expect_plan(query, "HashAggregate");
    EXPECT_EQ(db.value(query), "1000000");
}

TEST_F(Plans, ATinyGroupCostsLittle) {
    db.run("SET enable_sort = off; SET work_mem = '1GB'");
    const auto kilobytes = [&](const std::string& call) {
        return memory_usage(db.lines("EXPLAIN ANALYZE SELECT " + call + " FROM t GROUP BY i"));
    };
    // Memory contexts grow in steps of up to 8 MB, which is 40 bytes a group here.
    EXPECT_LT((kilobytes("median(x)") - kilobytes("max(x)")) * 1024 / 200000, 200);
}

TEST_F(Plans, DistinctAndOrderByInTheCall) {
    expect_same_rows(
        "SELECT a, quantile_disc(DISTINCT s, ARRAY[0.2, 0.5]), median(DISTINCT many)"
        " FROM t GROUP BY a",
        "SELECT a, (SELECT percentile_disc(ARRAY[0.2, 0.5]) WITHIN GROUP (ORDER BY s)"
        " FROM (SELECT DISTINCT s FROM t WHERE t.a = o.a) AS d),"
        " (SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY many)"
        " FROM (SELECT DISTINCT many FROM t WHERE t.a = o.a) AS d)"
        " FROM generate_series(0, 2) AS o(a)");
    expect_same_rows("SELECT a, quantile_cont(x, 0.3 ORDER BY s, x DESC) FROM t GROUP BY a",
                     "SELECT a, percentile_cont(0.3) WITHIN GROUP (ORDER BY x) FROM t GROUP BY a");
}

TEST_F(Plans, QuantilesCountFromTheTopUnderOrderByDesc) {
    expect_same_rows(
        "SELECT a, quantile_cont(x, 0.3 ORDER BY x DESC, s), quantile_cont(x, 0.3 ORDER BY x),"
        " quantile_cont(many, ARRAY[0, 0.123] ORDER BY many USING >),"
        " quantile_disc(s, 0.5 ORDER BY s DESC NULLS LAST),"
        " quantile_disc(s::varchar, ARRAY[0.1] ORDER BY s::varchar DESC),"
        " quantile_disc(DISTINCT b, 0.2 ORDER BY b DESC),"
        " median(s ORDER BY s DESC), multiselect(x, 1 ORDER BY x DESC) FROM t GROUP BY a",
        "SELECT a, percentile_cont(0.3) WITHIN GROUP (ORDER BY x DESC),"
        " percentile_cont(0.3) WITHIN GROUP (ORDER BY x),"
        " percentile_cont(ARRAY[0, 0.123]) WITHIN GROUP (ORDER BY many DESC),"
        " percentile_disc(0.5) WITHIN GROUP (ORDER BY s DESC),"
        " percentile_disc(ARRAY[0.1]) WITHIN GROUP (ORDER BY s DESC), 4,"
        " percentile_disc(0.5) WITHIN GROUP (ORDER BY s), min(x) FROM t GROUP BY a");
}

TEST_F(Plans, RescansUnderLateral) {
    const std::string outer = "SELECT * FROM generate_series(0, 2) AS o, LATERAL ";
    check(outer + "(SELECT @ FROM t WHERE a = o) AS l", "Nested Loop");
    db.run("SET enable_sort = off");
    check(outer + "(SELECT b, @ FROM t WHERE a = o GROUP BY b) AS l", "HashAggregate");
    // Here the hash table survives the rescan, and its states are finalized again.
    check(outer + "(SELECT b, o + b, @ FROM t GROUP BY b) AS l", "HashAggregate");
    expect_same_rows(outer + "(SELECT b, quantile_disc(x, o / 2.0::float8) FROM t GROUP BY b) AS l",
                     outer +
                         "(SELECT b, percentile_disc(o / 2.0::float8) WITHIN GROUP (ORDER BY x)"
                         " FROM t GROUP BY b) AS l");
}

TEST_F(Plans, Partitionwise) {
    partition();
    db.run("INSERT INTO parts SELECT * FROM t; ANALYZE parts; SET cpu_tuple_cost = 1");
    check("SELECT a, @ FROM parts GROUP BY a", "Group Key: parts_1.a");
    check("SELECT b, @ FROM parts GROUP BY b", "Partial");
    check(
        "SELECT * FROM generate_series(0, 2) AS o,"
        " LATERAL (SELECT @ FROM parts WHERE b <> o) AS l",
        "Partial");
    db.run(kParallel);
    check("SELECT b, @ FROM parts GROUP BY b", "Parallel");
}

TEST_F(Plans, WorkersFilesGoFromATablespaceThatTheLeaderSkipped) {
    db.run("SET allow_in_place_tablespaces = on");
    db.run("CREATE TABLESPACE restricted LOCATION ''");
    db.run(
        "CREATE FUNCTION spill() RETURNS float8 SECURITY DEFINER"
        " LANGUAGE sql AS 'SELECT median(i) FROM generate_series(1, 99999) AS i';"
        "ALTER FUNCTION spill OWNER TO pg_monitor;" +
        kParallel + "SET temp_tablespaces = restricted");
    db.run("SELECT spill(); SELECT median(x) FROM t");
    EXPECT_EQ(
        db.value("SELECT count(*) FROM pg_tablespace,"
                 " format('pg_tblspc/%s/', oid) AS top, pg_ls_dir(top, true, false) AS version,"
                 " pg_ls_dir(top || version || '/pgsql_tmp') WHERE spcname = 'restricted'"),
        "0");
    db.run("DROP TABLESPACE restricted");
}

TEST_F(Plans, EmptyPartialStates) {
    partition();
    db.run("INSERT INTO parts (a, x) VALUES (0, 4), (1, NULL);" + kParallel);
    expect_plan("SELECT median(x) FROM parts", "Partial");
    expect_plan("SELECT median(x) FROM parts", "Gather");
    EXPECT_EQ(db.value("SELECT median(x) FROM parts"), "4");
    EXPECT_EQ(db.value("SELECT median(s) FROM parts"), "NULL");
}

TEST_F(Plans, Parallel) {
    for (const std::string leader : {"off", "on"}) {
        for (const std::string work_mem : {"64kB", "4MB", "1GB"}) {
            db.run(kParallel + "SET parallel_tuple_cost = 1; SET parallel_leader_participation = " +
                   leader + "; SET work_mem = '" + work_mem + "'");
            check("SELECT @ FROM t", "Partial Aggregate");
            check("SELECT many, @ FROM t GROUP BY many", "Partial");
            db.run("SET enable_hashagg = off");
            check("SELECT b, @ FROM t GROUP BY b", "Partial GroupAggregate");
            db.run("RESET enable_hashagg");
        }
    }
}

TEST_F(Plans, ParallelPlanWithoutWorkers) {
    db.run(kParallel + "SET max_parallel_workers = 0");
    check("SELECT b, @ FROM t GROUP BY b", "Partial");
}

TEST_F(Plans, ParallelPlanIsRescanned) {
    db.run(kParallel + "SET enable_material = off");
    check(
        "SELECT * FROM generate_series(1, 3) AS o"
        " LEFT JOIN (SELECT b, @ FROM t GROUP BY b) AS l ON b < o",
        "Gather");
}

TEST_F(Plans, ThePlannerChoosesWell) {
    db.run("RESET ALL; INSERT INTO t SELECT t.* FROM t, generate_series(1, 4); ANALYZE t");
    expect_plan("SELECT median(x) FROM t", "Partial Aggregate");
    expect_plan("SELECT median(x) FROM t GROUP BY many", "HashAggregate");
    EXPECT_FALSE(contains(db.lines("EXPLAIN SELECT median(x) FROM t GROUP BY i"), "Partial"));
}

TEST_F(Plans, ARequestMayNotDifferBetweenPartialStates) {
    partition();
    db.run("INSERT INTO parts SELECT * FROM t; ANALYZE parts; SET cpu_tuple_cost = 1");
    const std::string query = "SELECT multiselect(x, a + 1) FROM parts";
    expect_plan(query, "Partial");
    EXPECT_EQ(db.attempt(query).sqlstate, "22023");
}

TEST_F(Plans, LimitLeavesNoFile) {
    for (const std::string& settings : {kSerial, kSerial + "SET enable_hashagg = off", kParallel}) {
        db.run(settings);
        EXPECT_TRUE(spills("SELECT median(x) FROM t GROUP BY a LIMIT 1"));
        EXPECT_EQ(db.value(kCountTemporaryFiles), "0");
    }
}

// Inside one transaction, so that it is the statement's end that must clean up.
TEST_F(Plans, NoFileOutlivesItsStatement) {
    db.run("BEGIN");
    for (const std::string& settings : {kSerial, kParallel}) {
        db.run(settings);
        for (const std::string query :
             {"SELECT median(x) FROM t", "SELECT median(x) OVER (PARTITION BY a) FROM t LIMIT 1"}) {
            EXPECT_TRUE(spills(query));
            EXPECT_EQ(db.value(kCountTemporaryFiles), "0") << query;
        }
    }
    db.run("COMMIT");
}

TEST_F(Plans, AWorkerCollectsMoreThanAGigabyte) {
    if (!is_long_run()) GTEST_SKIP() << "part of make test-long";
    // 200,000 rows of 750 values are 1.2 GB of keys, and a permutation of 0..149,999,999.
    const std::string query =
        "SELECT multiselect(i - 1 + 200000 * j, ARRAY[1, 75000000, -1]) FROM t, steps";
    db.run(
        "CREATE TABLE steps WITH (parallel_workers = 0) AS"
        " SELECT generate_series(0, 749::bigint) AS j;"
        " ANALYZE steps");
    for (const std::string work_mem : {"4MB", "2047MB"}) {
        db.run(kParallel +
               "RESET cpu_tuple_cost; SET cpu_operator_cost = 1; SET max_parallel_workers = 1;"
               "SET work_mem = '" +
               work_mem + "'");
        const std::string plan =
            db.lines("EXPLAIN (ANALYZE, TIMING OFF) CREATE TABLE answer AS " + query);
        EXPECT_TRUE(contains(plan, "Partial Aggregate") && contains(plan, "Workers Launched: 1"))
            << plan;
        EXPECT_EQ(db.value("TABLE answer"), "{0,74999999,149999999}");
        db.run("DROP TABLE answer");
    }
}

}  // namespace
}  // namespace support
