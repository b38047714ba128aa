// Lookup joins in batches, and the server's own join where one gives way.
#include "server/batch/batch_test.h"
#include "support/large_queries.h"

namespace support {
namespace {

class BatchJoins : public BatchTest {
  protected:
    BatchJoins() {
        db.run(R"(
            CREATE TABLE t AS
            SELECT i, nullif(i * 7 % 130, 3) AS k, i % 4 AS g, nullif(i * 7919 % 1000, 5) AS x FROM generate_series(1, 20000) AS i;
            CREATE TABLE d (id int UNIQUE, name text, weight int);
            INSERT INTO d SELECT nullif(j, 9), nullif('name ' || j % 7, 'name 2'), j % 5 FROM generate_series(0, 99) AS j;
            CREATE TABLE e (weight int PRIMARY KEY, label text);
            INSERT INTO e VALUES (1, 'one'), (2, 'two'), (4, NULL);
            CREATE TABLE large (id int PRIMARY KEY, name text);
            INSERT INTO large SELECT j, md5(j::text) FROM generate_series(1, 6000) AS j;
            ANALYZE;
            SET enable_nestloop = off;
            SET enable_mergejoin = off)");
    }

    // The server's table has a power of two of buckets, and ours an odd number.
    static int count_own_tables(const std::string& plan) {
        int count = 0;
        for (size_t at = 0; (at = plan.find("Buckets: ", at)) != std::string::npos;) {
            const auto buckets = std::stoul(plan.substr(at += 9));
            count += static_cast<int>(buckets % 2);
        }
        return count;
    }

    void check_with_lookups(const std::string& query, int lookups = 1) {
        SCOPED_TRACE(query);
        check(query);
        const std::string plan = analyzed(with(query, "@", "median(x)"));
        EXPECT_EQ(count_own_tables(plan), lookups) << plan;
    }

    // From the first join down, without the lines about hash tables.
    std::string counts_of(const std::string& query) {
        std::string counts;
        for (const Row& line : db.run(
                 "EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF, BUFFERS OFF) " + query)) {
            if ((!counts.empty() || contains(line[0], " Join")) && !contains(line[0], "Buckets"))
                counts += line[0] + "\n";
        }
        return counts;
    }

    void expect_servers_counts(const std::string& query) {
        const std::string ours = counts_of(query);
        db.run(kWithoutNode);
        EXPECT_EQ(ours, counts_of(query));
        db.run("RESET multiselect.batch");
    }
};

const std::vector<std::string> kLookups = {
    "t JOIN d ON id = k GROUP BY name",
    "t LEFT JOIN d ON id = k GROUP BY name, weight + g",
    "t JOIN d ON id = k + g AND weight > g GROUP BY name",
    "t LEFT JOIN d ON id = k AND weight > g WHERE coalesce(weight, g) <> 2 GROUP BY name",
    "t LEFT JOIN d ON id = k WHERE id IS NULL",
    "t LEFT JOIN (SELECT id, coalesce(name, 'none') AS name, 1 AS one FROM d) AS d ON id = k GROUP BY name, one",
    "t WHERE EXISTS (SELECT FROM d WHERE id = k AND weight < g)",
    "t WHERE NOT EXISTS (SELECT FROM d WHERE id = k AND weight < g) GROUP BY g",
    "t WHERE NOT EXISTS (SELECT FROM d WHERE weight = k)",
    "t WHERE k IN (SELECT weight FROM d)",
    "t JOIN d ON id = k WHERE weight + g IN (SELECT weight FROM e) OR x > (SELECT max(id) FROM d AS o WHERE o.weight = d.weight)",
};

TEST_F(BatchJoins, ServeEachKindOfLookupWithTheServersCounts) {
    for (const std::string& rest : kLookups) {
        check_with_lookups("SELECT @, count(*) FROM " + rest);
        // A computed key is moved to a Result above the join.
        if (!contains(rest, "GROUP BY name, weight + g"))
            expect_servers_counts("SELECT median(x) FROM " + rest);
    }
}

TEST_F(BatchJoins, KeepTheOrderOfTheRowsAndStack) {
    check_with_lookups(
        "SELECT @, md5(string_agg(i || coalesce(name, '') || coalesce(label, ''), ',')) FROM t JOIN d ON id = k LEFT JOIN e USING (weight)",
        2);
    check_with_lookups("SELECT @, count(*) FROM t " +
                           repeated("LEFT JOIN d AS d# ON d#.id = k + # ", 9) + "GROUP BY " +
                           repeated("d#.weight", 9, ", "),
                       9);
    check_with_lookups(
        "SELECT @, count(*) FROM (SELECT x, name FROM t JOIN d ON id = k UNION ALL SELECT x, label FROM t JOIN e ON weight = g) AS u GROUP BY name",
        2);
}

TEST_F(BatchJoins, MatchEqualKeysOfAnyBytes) {
    create_caseless_collation(db);
    struct Keys {
        std::string outer;
        std::string inner;
        int lookups = 1;
    };
    for (const auto& [outer, inner, lookups] : std::vector<Keys>{
             {"(k - 50)::int2", "id - 50::int8"},
             {"k - 50 + 4294967296 * (i % 2)", "id - 50"},
             {"k - 6501064545164394496 - 50", "id - 6501064545164394496 - 50"},
             {"round(k, 2)", "round(id, 1)"},
             {"k * 1e40 + 0.50", "id * 1e40 + 0.5"},
             {"CASE k WHEN 0 THEN '-0' WHEN 1 THEN 'NaN' ELSE k::real END",
              "CASE id WHEN 1 THEN 'NaN' ELSE id::float8 END"},
             {"(repeat('long', k % 9) || k)::varchar", "repeat('long', id % 9) || id"},
             {"repeat(k::text, 3000)", "repeat(id::text, 3000)"},
             {"md5(k::text)::uuid", "md5(id::text)::uuid"},
             {"date '2026-01-01' + k", "date '2026-01-01' + id"},
             {"k * interval '24 hours'", "id * interval '1 day'", 0},
             {"('a' || k) COLLATE caseless", "('A' || id) COLLATE caseless", 0}}) {
        if (needs_missing_icu(outer)) continue;
        db.run("DROP TABLE IF EXISTS o, n; CREATE TABLE o AS SELECT x, g, " + outer +
               " AS key FROM t WHERE i < 2000;"
               "CREATE TABLE n AS SELECT name, id % 4 AS h, " +
               inner +
               " AS key FROM d;"
               "CREATE UNIQUE INDEX ON n (key); ANALYZE o, n");
        SCOPED_TRACE(outer);
        check_with_lookups("SELECT @, count(*) FROM o LEFT JOIN n ON n.key = o.key GROUP BY name",
                           lookups);
        check_with_lookups(
            "SELECT @, count(*) FROM o JOIN n ON h = g AND n.key = o.key GROUP BY name", lookups);
    }
}

TEST_F(BatchJoins, LeaveOtherJoinsToTheServer) {
    for (const std::string rest :
         {"t JOIN d ON weight = k", "t FULL JOIN d ON id = k", "t RIGHT JOIN d ON id = k",
          "t WHERE NOT EXISTS (SELECT FROM d WHERE weight = k AND id > i / 100)"})
        check_with_lookups("SELECT @, count(*) FROM " + rest, 0);
}

TEST_F(BatchJoins, SkipOneSideAndItsErrorsIfTheOtherIsEmpty) {
    for (const std::string rest :
         {// The outer side is empty.
          "t LEFT JOIN d ON id = k AND 1 / weight > 0 WHERE abs(x) < 0",
          "t JOIN d ON id = k WHERE abs(x) < 0 AND 1 / weight > 0",
          // The inner side is. The server reads one outer row, and the third would fail.
          "t JOIN d ON id = k WHERE abs(weight) < 0 AND 9 / (i - 3) <> 77",
          "t JOIN d ON id = 9 / (i - 1) WHERE abs(weight) < 0",
          // It evaluates no key after a NULL one.
          "t JOIN d ON id = nullif(g, 0) AND weight = 3 / g"}) {
        check("SELECT @, count(*) FROM " + rest);
        expect_servers_counts("SELECT median(x) FROM " + rest);
    }
    EXPECT_EQ(db.attempt("SELECT median(x) FROM t JOIN d ON id = k AND g / weight > 0").sqlstate,
              "22012");
}

TEST_F(BatchJoins, StopAnyScanOnTheOuterSideAndStartItAgain) {
    db.run("CREATE INDEX ON t (i); CREATE INDEX ON t (g) INCLUDE (k, x)");
    db.run("VACUUM t");
    for (const auto& [settings, condition] :
         {std::pair{"", "true"},
          {"SET enable_seqscan = off; SET enable_bitmapscan = off", "i > 5"},
          {"", "g > 0"},
          {"SET enable_bitmapscan = on; SET enable_indexscan = off", "i > 5"}}) {
        db.run(std::string("SELECT;") + settings);
        check(
            std::string(
                "SELECT o, l.* FROM unnest('{9, 1, 9, 9, 2}'::int[]) AS o, LATERAL (SELECT @, count(*) FROM t JOIN d ON id = k"
                " WHERE abs(weight) >= o AND ") +
            condition + ") AS l");
    }
}

TEST_F(BatchJoins, StopTheScanOfOneOfManyPartitions) {
    db.run(R"(
        CREATE TABLE parts (LIKE t) PARTITION BY RANGE (i);
        DO $$ BEGIN FOR n IN 0..40 LOOP
            EXECUTE format('CREATE TABLE p%s PARTITION OF parts FOR VALUES FROM (%s) TO (%s)', n, 500 * n, 500 * n + 500);
        END LOOP; END $$;
        INSERT INTO parts TABLE t;
        CREATE INDEX ON parts ((i + 1));
        ANALYZE parts;
        SET enable_seqscan = off)");
    for (const std::string scan : {"bitmapscan", "indexscan"}) {
        db.run("RESET enable_bitmapscan; SET enable_" + scan + " = off");
        check(
            "SELECT @, count(*) FROM parts JOIN d ON id = k WHERE i + 1 > 5000 AND abs(weight) < 0");
    }
}

TEST_F(BatchJoins, LookAtTheOuterSideFirstAgainAfterAScanOfOnlyNullKeys) {
    db.run("UPDATE t SET k = NULL WHERE g = 3");
    check(
        "SELECT (SELECT @ FROM t JOIN d ON id = k WHERE g = o AND weight / (4 - o) >= 0) FROM generate_series(3, 4) AS o");
}

TEST_F(BatchJoins, KeepTheTableForRescansUnlessTheInnerSideChanges) {
    const std::string level =
        "SELECT (SELECT @ FROM t JOIN d ON id = k WHERE #) FROM generate_series(0, 3) AS o";
    for (const std::string condition :
         {"g = o", "weight = o", "weight + g > o", "weight > o AND g < o"}) {
        check_with_lookups(with(level, "#", condition));
        expect_servers_counts(with(with(level, "#", condition), "@", "median(x)"));
    }
}

TEST_F(BatchJoins, GiveWayToTheServerIfTheInnerSideDoesNotFit) {
    // The planner expects 30 rows of `large`.
    const std::string join = " JOIN large ON large.id = i AND abs(large.id) % 1 = 0";
    const std::string calls = "SELECT @, count(*), max(large.name) FROM t";
    for (const std::string& settings : {kSerial, kParallel}) {
        db.run(settings + "SET work_mem = '64kB'");
        check_with_lookups(calls + " LEFT" + join, 0);
        check(calls + join);
        // Joins below it have built their tables by then, on either side.
        check(
            "SELECT @, count(d.name), max(large.name) FROM (SELECT * FROM t LEFT JOIN d ON id = k OFFSET 0) AS t LEFT" +
            join + " LEFT JOIN d ON d.id = large.id");
        check(
            calls +
            " LEFT JOIN (large LEFT JOIN d ON d.id = large.id % 100) ON large.id = i AND abs(large.id) % 1 = 0 GROUP BY d.name");
    }
    db.run(kSerial);
    check(
        "SELECT (SELECT @ || max(large.name) || count(t.name) FROM (SELECT t.*, name FROM t LEFT JOIN d ON id = k OFFSET 0) AS t LEFT" +
        join + " AND large.id < o) FROM unnest('{10, 20, 6000, 30}'::int[]) AS o");

    db.run("SET work_mem = '256kB'");
    const std::string plan = analyzed(with(calls, "@", "median(x)") + " LEFT" + join);
    EXPECT_EQ(count_own_tables(plan), 1) << plan;
    EXPECT_LE(memory_usage(plan.substr(plan.find("Buckets"))), 512) << plan;
}

// The leader's inner side is small. That of the workers has rows that match nothing and do not fit,
// so they read the outer side with the server's own nodes, from a scan that the leader has begun.
TEST_F(BatchJoins, MayGiveWayInSomeProcessesOnly) {
    db.run(kParallel + R"(
        CREATE INDEX ON t (x);
        INSERT INTO large SELECT -id, name FROM large;
        CREATE FUNCTION is_worker() RETURNS boolean STABLE PARALLEL SAFE LANGUAGE plpgsql
            AS $$ BEGIN RETURN pg_backend_pid() <> current_setting('test.leader')::int; END $$;
        SELECT set_config('test.leader', pg_backend_pid()::text, false);
        SET parallel_leader_participation = on;
        SET enable_parallel_hash = off;
        SET min_parallel_index_scan_size = 0;
        SET effective_io_concurrency = 4;
        SET enable_seqscan = off;
        SET work_mem = '64kB')");
    // The planner expects 60 rows of `large`.
    const std::string query =
        "SELECT @, count(name) FROM t LEFT JOIN large ON id = k AND"
        " (id BETWEEN 0 AND 50 OR id < 0 AND is_worker())::int = 1 WHERE x < 900";
    for (const auto& [settings, scan] :
         {std::pair{"SET enable_indexscan = off", "Parallel Bitmap Heap Scan on public.t"},
          {"RESET enable_indexscan; SET enable_bitmapscan = off", "Parallel Index Scan"},
          {"SET enable_indexscan = off; RESET enable_seqscan", "Parallel Seq Scan on public.t"}}) {
        db.run(settings);
        expect_plan(with(query, "@", "median(x)"), scan);
        check(query);
    }
}

TEST_F(BatchJoins, EachWorkerBuildsAWholeTable) {
    db.run(kParallel);
    const std::string query = "SELECT @, count(*) FROM t JOIN large ON id = i GROUP BY name > '8'";
    expect_plan(with(query, "@", "count(x)"), "Parallel Hash");
    expect_plan(with(query, "@", "median(x)"), "Parallel " + kBatchNode);
    check_with_lookups(query);
    for (const std::string& rest : kLookups) check("SELECT @, count(*) FROM " + rest);
}

TEST_F(BatchJoins, ServePartitionsOneByOne) {
    db.run(R"(
        CREATE TABLE facts (LIKE t) PARTITION BY HASH (k);
        CREATE TABLE names (id int PRIMARY KEY, name text) PARTITION BY HASH (id);
        DO $$ BEGIN FOR n IN 0..2 LOOP EXECUTE format(
            'CREATE TABLE f%s PARTITION OF facts FOR VALUES WITH (MODULUS 3, REMAINDER %1$s);'
            'CREATE TABLE n%1$s PARTITION OF names FOR VALUES WITH (MODULUS 3, REMAINDER %1$s)', n);
        END LOOP; END $$;
        INSERT INTO facts TABLE t;
        INSERT INTO names SELECT id, name FROM d WHERE id IS NOT NULL;
        ANALYZE facts, names)");
    const std::string query =
        "SELECT @, count(*) FROM facts WHERE NOT EXISTS (SELECT FROM names WHERE id = k AND name > 'name 3')";
    check_with_lookups(query);
    db.run("SET enable_partitionwise_join = on");
    check_with_lookups(query, 3);
}

TEST_F(BatchJoins, ShowNoRowThatSecurityHidesOnEitherSide) {
    db.run(R"(
        BEGIN;
        CREATE ROLE tenant;
        CREATE FUNCTION spy(int) RETURNS int STABLE STRICT COST 0.0001 LANGUAGE plpgsql
        AS 'BEGIN IF $1 % 2 = 0 THEN RAISE ''saw a hidden row''; END IF; RETURN $1; END';
        CREATE VIEW odd_t WITH (security_barrier) AS SELECT * FROM t WHERE k % 2 <> 0;
        CREATE VIEW odd_d WITH (security_barrier) AS SELECT * FROM d WHERE id % 2 <> 0;
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        ALTER TABLE d ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own ON t USING (k % 2 <> 0);
        CREATE POLICY own ON d USING (id % 2 <> 0);
        GRANT SELECT ON t, d, odd_t, odd_d TO tenant;
        GRANT EXECUTE ON FUNCTION pg_ls_dir(text, bool, bool) TO tenant;
        SET ROLE tenant)");
    for (const std::string outer : {"t", "odd_t"}) {
        check_with_lookups(
            "SELECT @, count(*) FROM " + outer +
            " JOIN d ON id = spy(k) AND spy(id) + k > 9 WHERE spy(id) > 1 GROUP BY name");
        for (const std::string inner : {"d", "odd_d"})
            check_with_lookups("SELECT @, count(*) FROM " + outer +
                               " WHERE spy(k) > 1 AND NOT EXISTS (SELECT FROM " + inner +
                               " WHERE spy(id) = spy(k))");
    }
}

TEST_F(BatchJoins, ExplainNamesWhatHasNoFastFormOnEachSide) {
    const std::string plan = db.lines(
        "EXPLAIN SELECT median(x) FROM t JOIN d ON id = sqrt(k)::int AND md5(name) > g::text WHERE sqrt(weight) > 1");
    const std::string line =
        plan.substr(plan.find("Row by Row"), plan.find("->") - plan.find("Row by Row"));
    for (const std::string part : {"sqrt((t.k)", "sqrt((d.weight)", "md5(d.name) > (t.g)"})
        EXPECT_TRUE(contains(line, part)) << plan;
}

}  // namespace
}  // namespace support
