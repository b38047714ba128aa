// The batch node over every kind of input, and as a part of the server.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class BatchInput : public BatchTest {
  protected:
    BatchInput() {
        db.run(R"(
            CREATE TABLE t AS SELECT i, i % 4 AS g, 'row ' || i % 7 AS s, nullif(i * 7919 % 1000, 5) AS x
            FROM generate_series(1, 20000) AS i;
            ANALYZE t)");
    }

    void partition() {
        db.run(R"(
            CREATE TABLE parts (LIKE t) PARTITION BY LIST (g);
            CREATE TABLE p0 PARTITION OF parts FOR VALUES IN (0);
            CREATE TABLE p1 (x int, gone int8, s text, g int, i int);
            ALTER TABLE p1 DROP gone;
            ALTER TABLE parts ATTACH PARTITION p1 FOR VALUES IN (1);
            CREATE TABLE rest PARTITION OF parts DEFAULT PARTITION BY HASH (i);
            CREATE TABLE r0 PARTITION OF rest FOR VALUES WITH (MODULUS 2, REMAINDER 0);
            CREATE TABLE r1 PARTITION OF rest FOR VALUES WITH (MODULUS 2, REMAINDER 1);
            INSERT INTO parts TABLE t;
            CREATE INDEX ON r1 (i);
            ANALYZE parts)");
    }
};

TEST_F(BatchInput, IsThereForAConnectionsFirstQuery) {
    Connection fresh(database);
    Connection without_node(database + " options='-c multiselect.batch=off'");
    EXPECT_TRUE(is_batched(fresh, "SELECT median(x) FROM t"));
    EXPECT_FALSE(is_batched(without_node, "SELECT median(x) FROM t"));
}

TEST_F(BatchInput, ChangesNoOtherQuerysPlan) {
    const std::string query =
        "EXPLAIN SELECT g, sum(x), percentile_cont(0.5) WITHIN GROUP (ORDER BY x) FROM t GROUP BY g";
    db.run("SELECT median(1)");
    EXPECT_EQ(db.lines(query), Connection(database).lines(kSerial + query));
    EXPECT_FALSE(is_batched("SELECT g, sum(x) FROM t GROUP BY g"));
}

TEST_F(BatchInput, CachedPlansFollowTheSetting) {
    db.run("PREPARE p AS SELECT median(x) FROM t");
    EXPECT_TRUE(is_batched("EXECUTE p"));
    db.run(kWithoutNode);
    EXPECT_FALSE(is_batched("EXECUTE p"));
}

TEST_F(BatchInput, DeclinesWhatItCannotDoExactlyOrFaster) {
    db.run("CREATE INDEX ON t (i); CREATE SEQUENCE q");
    for (
        const std::string query :
        {"SELECT median(x) FROM t GROUP BY ROLLUP (g, x::money)",
         "SELECT median(x) FROM t GROUP BY x::money",
         "SELECT median(x) FROM t GROUP BY i ORDER BY i LIMIT 5",
         "WITH c AS (SELECT nextval('q') FROM t) SELECT median(currval('q')) FROM c",
         "SELECT median((r).f2) FROM (SELECT g, ROW(g, x) AS r FROM t OFFSET 0) AS s GROUP BY g ORDER BY 1",
         "SELECT median(nextval('q')), max(nextval('q')) FROM t",
         "SELECT median(nextval('q')) FROM t WHERE nextval('q') > 0"}) {
        EXPECT_FALSE(is_batched(query)) << query;
    }
}

TEST_F(BatchInput, KeepsTheOrderOfVolatileCalls) {
    db.run("CREATE SEQUENCE q");
    for (
        const std::string query :
        {"SELECT median(x), sum(x * nextval('q')) FROM t WHERE g > 0",
         "SELECT median(x) FROM t WHERE nextval('q') % 3 > 0 AND nextval('q') % 5 > 0 GROUP BY nextval('q') % 2 ORDER BY 1"}) {
        EXPECT_TRUE(is_batched(query)) << query;
        EXPECT_EQ(db.run("SELECT setval('q', 1);" + query),
                  db.run("SELECT setval('q', 1); SET LOCAL multiselect.batch = off;" + query));
    }
}

TEST_F(BatchInput, ReadsPagesOfTablesPartitionsAndViews) {
    partition();
    db.run(R"(
        CREATE TABLE child (extra text) INHERITS (t);
        INSERT INTO child SELECT *, 'more' FROM t WHERE i % 3 = 0;
        CREATE VIEW barrier WITH (security_barrier) AS SELECT i, x, g + 1 AS g FROM t WHERE g > 0)");
    for (const std::string from :
         {"ONLY t WHERE", "t WHERE", "parts WHERE", "barrier WHERE",
          "t WHERE now() > '2000-01-01' AND", "(TABLE t UNION ALL TABLE parts) AS u WHERE"}) {
        EXPECT_TRUE(reads_pages(from)) << from;
        check("SELECT g, @, count(*) FROM " + from + " i % 5 > 0 GROUP BY g");
    }
    EXPECT_FALSE(reads_pages("t TABLESAMPLE SYSTEM (100) WHERE"));
}

TEST_F(BatchInput, TakesRowsFromAnyOtherPlan) {
    partition();
    db.run(R"(
        CREATE INDEX ON t (i);
        CREATE EXTENSION file_fdw;
        CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
        CREATE FOREIGN TABLE listed (x int) SERVER files OPTIONS (program 'seq 1000');
        CREATE ACCESS METHOD other TYPE TABLE HANDLER heap_tableam_handler;
        CREATE TABLE elsewhere USING other AS TABLE t)");
    for (const std::string from :
         {"t WHERE i < 30", "t JOIN (SELECT i, g AS h FROM t) AS u USING (i) GROUP BY h, s",
          "t TABLESAMPLE BERNOULLI (30) REPEATABLE (1)", "parts WHERE i < 90", "listed",
          "(SELECT x FROM t UNION ALL TABLE listed) AS u", "elsewhere GROUP BY s",
          "t GROUP BY tableoid", "t WHERE ctid < '(3,0)' OR xmin::text = '0'",
          "(SELECT t AS x FROM t) AS rows", "t WHERE now() < '2000-01-01'", "t WHERE false",
          "generate_series(1, 999) AS x GROUP BY x % 3",
          "(SELECT * FROM t ORDER BY i LIMIT 500) AS first WHERE x > 3"}) {
        SCOPED_TRACE(from);
        check("SELECT @, count(*) FROM " + from);
    }
}

TEST_F(BatchInput, KeepsLongValuesOfOtherNodes) {
    // Fewer buffers than pages for the temporary table, whose values have to be copied.
    db.run("SET enable_seqscan = off; SET enable_bitmapscan = off; SET temp_buffers = 100");
    for (const std::string kind : {"UNLOGGED", "TEMPORARY"}) {
        db.run(
            "CREATE " + kind +
            R"( TABLE notes AS SELECT x, i, repeat(md5(i::text), i % 55) AS note FROM t WHERE i < 3000;
               CREATE INDEX ON notes (x))");
        check(
            "SELECT @, sum(hashtext(note)), sum(hashtext(note || i)) FROM notes WHERE x > 0 GROUP BY i % 3");
        db.run("DROP TABLE notes");
    }
}

TEST_F(BatchInput, PrunesPartitionsWhilePlanningAndRunning) {
    partition();
    EXPECT_FALSE(contains(analyzed("SELECT median(x) FROM parts WHERE g = 1"), "p0"));
    db.run(
        "SET plan_cache_mode = force_generic_plan; PREPARE p(int) AS SELECT median(x) FROM parts WHERE g = $1");
    EXPECT_TRUE(contains(analyzed("EXECUTE p(1)"), "Subplans Removed: 3"));
    EXPECT_EQ(db.value("EXECUTE p(NULL)"), "NULL");
    EXPECT_TRUE(contains(analyzed("SELECT median(x) FROM parts WHERE g = (SELECT 1)"),
                         "p0 parts_1 (never executed)"));
    check(
        "SELECT o, l.* FROM generate_series(0, 4) AS o, LATERAL (SELECT @ FROM parts WHERE g = o) AS l");
}

TEST_F(BatchInput, RunsInParallelAndForEachPartition) {
    partition();
    for (const std::string settings :
         {"", "SET enable_partitionwise_aggregate = on;", "SET parallel_leader_participation = on;",
          "SET work_mem = '64kB';", "SET max_parallel_workers = 0;"}) {
        db.run("RESET ALL;" + kParallel + settings);
        for (const std::string rest : {"t", "t GROUP BY s", "t GROUP BY i % 3000", "parts",
                                       "parts GROUP BY g", "parts WHERE i > 5 GROUP BY s"}) {
            SCOPED_TRACE(settings + rest);
            expect_plan("SELECT median(x) FROM " + rest, "Gather");
            check("SELECT @, avg(x), max(s), count(x) FROM " + rest);
        }
    }
}

TEST_F(BatchInput, RunsWholeInAWorker) {
    const bool is_15 = std::stoi(db.value("SHOW server_version_num")) < 160000;
    db.run(std::string("RESET ALL; SET ") +
           (is_15 ? "force_parallel_mode" : "debug_parallel_query") + " = on");
    expect_plan("SELECT median(x) FROM t GROUP BY g", "Single Copy");
    check("SELECT @ FROM t GROUP BY g HAVING max(i) > 19998");
}

TEST_F(BatchInput, ReadsAddedDroppedAndWideColumns) {
    std::string columns;
    for (int i = 0; i < 20; ++i)
        columns += with(", ADD c# " + Row{"int2", "text", "int8", "bool", "name"}[i % 5], "#",
                        std::to_string(i));
    db.run("ALTER TABLE t DROP s, ADD late float8 DEFAULT 1.5, ADD word text DEFAULT 'default'" +
           columns + R"(;
        UPDATE t SET late = i, word = repeat('w', i % 300), c0 = nullif(g, 1), c1 = repeat('c', i % 200), c2 = i, c3 = g = 1, c4 = 'n',
            c5 = 1, c6 = '', c7 = 7, c8 = nullif(g = 2, false), c9 = 'm' || g, c17 = -i WHERE i % 3 = 0)");
    for (const std::string rest :
         {"GROUP BY word", "WHERE c9 = 'm2'", "WHERE c17 < -99 GROUP BY c8, c3",
          "WHERE c0 IS NULL GROUP BY c4"}) {
        check("SELECT @, sum(late), max(c2), sum(c7), min(c9), count(c19) FROM t " + rest);
    }
}

TEST_F(BatchInput, EvaluatesNothingForARowThatWasRejected) {
    check("SELECT @, sum(100 / g) FROM t WHERE g <> 0 AND 100 / g > 30 GROUP BY 12 / g");
    const std::string filtered = "SELECT @(100 / g) FILTER (WHERE g > 0), median(x) FROM t";
    EXPECT_EQ(db.value(with(filtered, "@", "median")), "50");
    check(
        "SELECT @, max((SELECT i / 0 FROM t AS u WHERE u.i = t.g)) FROM t WHERE g > 9 AND x < (SELECT g / (g - g) FROM t LIMIT 1)");
}

TEST_F(BatchInput, ShowsNoRowThatSecurityHides) {
    db.run(R"(
        SET client_min_messages = error;
        DROP ROLE IF EXISTS tenant;
        CREATE ROLE tenant;
        CREATE FUNCTION spy(int) RETURNS bool STABLE COST 0.0001 LANGUAGE plpgsql
        AS 'BEGIN IF $1 <> 1 THEN RAISE ''saw a hidden row''; END IF; RETURN true; END';
        CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM t WHERE abs(g) = 1;
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own ON t USING (abs(g) = 1);
        GRANT SELECT ON t, barrier TO tenant;
        GRANT EXECUTE ON FUNCTION pg_ls_dir(text, bool, bool) TO tenant;
        GRANT CREATE ON SCHEMA public TO tenant;
        SET ROLE tenant;
        RESET client_min_messages)");
    for (const std::string from : {"t", "barrier"}) {
        check("SELECT @, count(*) FROM " + from + " WHERE spy(g) AND 1 / (g % 2) = 1");
        EXPECT_TRUE(reads_pages(from + " WHERE"));
    }
    db.run("RESET ROLE; DROP OWNED BY tenant; DROP ROLE tenant");
}

TEST_F(BatchInput, ChecksRights) {
    db.run(
        "SET client_min_messages = error; DROP ROLE IF EXISTS tenant; CREATE ROLE tenant; GRANT SELECT (x, g) ON t TO tenant");
    const std::string query = "SELECT median(x), max(abs(g)) FROM t WHERE x > 0";
    EXPECT_EQ(db.attempt("SET LOCAL ROLE tenant;" + query).sqlstate, "");
    EXPECT_EQ(db.attempt("SET LOCAL ROLE tenant;" + query + " GROUP BY s").sqlstate, "42501");
    for (const std::string function : {"median(int)", "max(int)", "abs(int)", "int4gt"}) {
        EXPECT_EQ(db.attempt("REVOKE ALL ON FUNCTION " + function +
                             " FROM PUBLIC; SET LOCAL ROLE tenant;" + query)
                      .sqlstate,
                  "42501")
            << function;
    }
    db.run("DROP OWNED BY tenant; DROP ROLE tenant");
}

TEST_F(BatchInput, SeesItsSnapshot) {
    const std::string query = "SELECT median(x), count(*) FROM t";
    const std::vector<Row> before = db.run("BEGIN ISOLATION LEVEL REPEATABLE READ;" + query);
    Connection other(database);
    other.run("DELETE FROM t WHERE i < 9000; UPDATE t SET x = x + 500 WHERE g = 1");
    other.run("VACUUM t");
    EXPECT_EQ(db.run(query), before);
    db.run("COMMIT");
    other.run("BEGIN; DELETE FROM t WHERE g = 2; INSERT INTO t SELECT * FROM t");
    db.run("BEGIN; UPDATE t SET x = -x WHERE g = 3");
    check("SELECT g, @, count(*) FROM t GROUP BY g");
    db.run("COMMIT");
}

TEST_F(BatchInput, TakesPartInSerializableTransactions) {
    Connection other(database);
    for (Connection* connection : {&db, &other})
        connection->run("BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT median(x) FROM t");
    for (Connection* connection : {&db, &other}) connection->run("INSERT INTO t (x) VALUES (1)");
    db.run("COMMIT");
    EXPECT_EQ(other.attempt("COMMIT").sqlstate, "40001");
}

TEST_F(BatchInput, IsRecheckedAfterAConcurrentUpdate) {
    db.run("CREATE TABLE chosen AS SELECT 1 AS g, 0 AS result");
    Connection other(database);
    other.run("BEGIN; UPDATE chosen SET g = 2");
    db.send(
        "UPDATE chosen SET result = (SELECT quantile_disc(i, 0) FROM t WHERE t.g = chosen.g) + s.m"
        " FROM (SELECT g, multiselect(i, -1) AS m FROM t GROUP BY g) AS s WHERE s.g = 0 RETURNING result");
    EXPECT_TRUE(eventually(
        [&] { return other.value("SELECT count(*) FROM pg_locks WHERE NOT granted") == "1"; }));
    other.run("COMMIT");
    EXPECT_EQ(db.receive().rows, std::vector<Row>{{"20002"}});
}

TEST_F(BatchInput, IsRescanned) {
    // Under the LIMIT, a sorted plan would stay.
    db.run("SET enable_material = off; SET enable_memoize = off; SET enable_sort = off");
    for (const std::string work_mem : {"4MB", "64kB"}) {
        db.run("SET work_mem = '" + work_mem + "'");
        for (
            const std::string inner :
            {"SELECT @ FROM t WHERE g = o", "SELECT @, sum(x + o) FROM t GROUP BY s",
             "SELECT @ + o FROM t GROUP BY g HAVING count(*) > o",
             "SELECT @ FROM t WHERE g IN (o, 3) GROUP BY i % 2000",
             "SELECT @, count(*) FILTER (WHERE g = o) FROM t GROUP BY s",
             "SELECT count(*) FROM (SELECT @ AS m FROM t GROUP BY i % 2000 LIMIT 700 * o) AS s WHERE m IS DISTINCT FROM -1",
             "SELECT @ FROM t WHERE x > (SELECT max(x) / (o + 1) FROM t) AND g IN (SELECT g FROM t WHERE i <= o)"}) {
            SCOPED_TRACE(inner);
            check("SELECT o, l.* FROM generate_series(0, 3) AS o, LATERAL (" + inner + ") AS l");
        }
    }
    // Groups that fit in memory serve again.
    EXPECT_TRUE(contains(
        analyzed(
            "SELECT * FROM generate_series(0, 3) AS o LEFT JOIN (SELECT g, median(x) FROM t GROUP BY g) AS l ON g < o"),
        with("Seq Scan on t (actual rows=20000# loops=1)", "#",
             std::stoi(db.value("SHOW server_version_num")) >= 180000 ? ".00" : "")));
}

TEST_F(BatchInput, ServesScrollingCursors) {
    const std::string query = "SELECT g, median(x) FROM t GROUP BY g";
    const std::vector<Row> rows = db.run(query);
    db.run("BEGIN; DECLARE c SCROLL CURSOR WITH HOLD FOR " + query + "; MOVE 3 c");
    EXPECT_EQ(db.run("FETCH PRIOR c")[0], rows[1]);
    EXPECT_EQ(db.run("MOVE ABSOLUTE 0 c; FETCH ALL c"), rows);
    EXPECT_EQ(db.run("COMMIT; FETCH FIRST c")[0], rows[0]);
}

TEST_F(BatchInput, ExplainsItself) {
    const std::string query =
        "SELECT median(x) FROM t WHERE g > 0 GROUP BY i % 5000, s HAVING min(i) > 100";
    db.run("SET work_mem = '64kB'");
    const std::string plan = with(analyzed(query), ".00", "");
    for (const std::string part :
         {"Group Key: (i % 5000), s\n", "Filter: (min(i) > 100)\n  Rows Removed by Filter: 75\n",
          "Groups: 15000\n", "Seq Scan on t (actual rows=15000 loops=1)", "Filter: (g > 0)",
          "Rows Removed by Filter: 5000\n"}) {
        EXPECT_TRUE(contains(plan, part)) << part << " in\n" << plan;
    }
    EXPECT_GT(memory_usage(plan), 64);
    EXPECT_FALSE(contains(plan, "Disk Usage: 0") || contains(plan, "Passes: 1\n")) << plan;
    EXPECT_EQ(db.value("SELECT $1::json #>> '{0, Plan, Groups}'",
                       {db.value("EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) " + query)}),
              "15000");

    db.run(kParallel);
    EXPECT_TRUE(contains(analyzed("SELECT median(x) FROM t GROUP BY g"), "Groups: 4\n"));
}

TEST_F(BatchInput, ExplainsParametersAndSubqueries) {
    const std::string plan = db.lines(R"(
        EXPLAIN VERBOSE SELECT * FROM generate_series(0, 4) AS o, LATERAL (
            SELECT median((SELECT u.x FROM t AS u WHERE u.i = t.x)) FROM t WHERE g = o GROUP BY s HAVING max(i) > o) AS l)");
    for (const std::string& part :
         Row{kBatchNode, "(t.g = o.o)", "(u.i = t.x)", "(max(t.i) > o.o)"}) {
        EXPECT_TRUE(contains(plan, part)) << part << " in\n" << plan;
    }
}

TEST_F(BatchInput, AutoExplainMayAskForFiguresOfAPlanThatNeverRan) {
    db.run(
        "LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0; SET auto_explain.log_analyze = on");
    EXPECT_TRUE(contains(db.lines("EXPLAIN (BUFFERS) SELECT median(x) FROM t"), kBatchNode));
}

TEST_F(BatchInput, CountsInTheTablesStatistics) {
    const std::string counters =
        "SELECT seq_scan, seq_tup_read FROM pg_stat_xact_user_tables WHERE relname = 't'";
    const Row before = db.run("BEGIN;" + counters)[0];
    const Row after = db.run("SELECT median(x) FROM t WHERE g = 1;" + counters)[0];
    EXPECT_EQ(std::stol(after[0]) - std::stol(before[0]), 1);
    EXPECT_EQ(std::stol(after[1]) - std::stol(before[1]), 20000);
}

}  // namespace
}  // namespace support
