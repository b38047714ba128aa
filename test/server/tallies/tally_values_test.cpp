// Tallies as values: their summaries, casts and equality, against the server's own on the rows.
#include "server/tallies/tallies_test.h"
#include "support/large_queries.h"

namespace support {
namespace {

TEST_F(Tallies, SummariesAreThoseOfTheRows) {
    for_each_type([&](const std::string& type) {
        if (type == "interval") db.run("UPDATE t SET x = justify_interval(x)");
        if (type == "real") db.run("ALTER TABLE t ALTER x TYPE float8");
        expect_true(R"(
            SELECT bool_and(same) FROM (
                SELECT (tally_min(tally(x)), tally_max(tally(x))) IS NOT DISTINCT FROM (min(x), max(x)) AS same
                FROM t GROUP BY g) AS s)");
        std::vector<std::string> names = {"sum", "avg"};
        if (type != "interval") names.emplace_back("stddev");
        for (const std::string& name : names) {
            const std::string ours = "tally_" + name + "(tally(x))";
            for (const std::string key : {"g", "i / 3", "part"}) {
                if (type != "real" && type != "float8") {
                    expect_same_rows(
                        "SELECT " + ours + " FROM t WHERE i < 3000 GROUP BY " + key,
                        "SELECT " + name + "(x) FROM t WHERE i < 3000 GROUP BY " + key);
                    continue;
                }
                // The server rounds for each row.
                expect_true(
                    "SELECT bool_and(a IS NOT DISTINCT FROM b OR coalesce(abs(a - b) < 1e-6, false)) FROM (SELECT " +
                    ours + " AS a, " + name + "(x) AS b FROM t WHERE i < 3000 GROUP BY " + key +
                    ") AS s");
            }
        }
    });
}

TEST_F(Tallies, SummariesAtTheEdges) {
    EXPECT_EQ(
        db.run(
            "SELECT tally_min(x), tally_max(x), tally_sum(x), tally_avg(x), tally_stddev(x),"
            " tally_histogram(x, '{1,2}'), tally_histogram(x, '{}') FROM CAST('{}' AS tally_numeric) AS x")
            [0],
        (Row{"NULL", "NULL", "NULL", "NULL", "NULL", "{0,0,0}", "{0}"}));
    EXPECT_EQ(
        db.run(
            "SELECT tally_sum('{-1e100=>1,0.1=>10,1e100=>1}'::tally_float8), tally_stddev('{-1e200=>1,0=>1,1e200=>1}'::tally_float8),"
            " tally_sum('{9223372036854775807=>9223372036854775807}'::tally_bigint)")[0],
        (Row{"1", "1e+200", "85070591730234615847396907784232501249"}));
    for (const std::string values : {"{NaN}", "{1,NaN}", "{1,Infinity}", "{-Infinity,Infinity}",
                                     "{2.50,2.5}", "{1e-600,3e-600}", "{0,1e12,7}"}) {
        const std::string from = " FROM unnest('" + values + "'::numeric[]) AS x";
        expect_same_rows(
            "SELECT tally_sum(tally(x)), tally_avg(tally(x)), tally_stddev(tally(x))" + from,
            "SELECT sum(x), avg(x), stddev(x)" + from);
    }
    EXPECT_EQ(db.attempt("SELECT tally_sum('{1e308=>2}'::tally_float8)").sqlstate, "22003");
    EXPECT_EQ(db.attempt("SELECT tally_sum('{1 day=>3000000000}'::tally_interval)").sqlstate,
              "22008");
    for (const std::string bounds : {"{2,1}", "{1,NULL}", "{{1},{2}}", "{NaN,1}"})
        EXPECT_EQ(
            db.attempt("SELECT tally_histogram('{}'::tally_numeric, '" + bounds + "')").sqlstate,
            "22023");
    for (const std::string method : {"hazen", "nonsense"})
        EXPECT_EQ(
            db.attempt("SELECT tally_quantile_disc('{}'::tally_bigint, 0.5, '" + method + "')")
                .sqlstate,
            "22023");
}

TEST_F(Tallies, ModesSharesAndEqualBoundsAtTheEdges) {
    EXPECT_EQ(
        db.run(
            "SELECT tally_mode(x), tally_cume_dist(x, 1) FROM CAST('{}' AS tally_numeric) AS x")[0],
        (Row{"NULL", "NULL"}));
    EXPECT_EQ(db.value("SELECT tally_histogram('{1=>2,2=>3}'::tally_numeric, '{1.0,1.00,2,2}')"),
              "{2,0,3,0,0}");
    EXPECT_EQ(db.value(R"(
        SELECT array_agg(4 * tally_cume_dist('{-9223372036854775808=>1,2=>1,9007199254740993=>1,9223372036854775807=>1}'::tally_bigint, x))
        FROM unnest('{-inf,-9223372036854775808,1.9,2,9007199254740992,9007199254740994,9223372036854775808,NaN}'::float8[]) AS x)"),
              "{0,1,1,2,2,3,4,4}");
}

// Each function meets one tally many times in a row, and then another.
TEST_F(Tallies, RepeatedQuestionsGetTheAnswersOfTheRows) {
    for_each_type([&](const std::string& type) {
        if (type == "real") db.run("ALTER TABLE t ALTER x TYPE float8");
        db.run(
            "DELETE FROM t WHERE x IS NULL OR i > 9000; DROP TABLE IF EXISTS stored;"
            "CREATE TABLE stored AS SELECT i % 2 AS half, tally(x) AS xs, mode() WITHIN GROUP (ORDER BY x) FROM t GROUP BY 1");
        EXPECT_EQ(db.value("SELECT bool_and(tally_mode(xs) = mode) FROM stored"), "t");
        for (const std::string tallies :
             {"stored", "(SELECT half, xs + '{}' AS xs FROM stored OFFSET 0)"}) {
            for (const std::string work_mem : {"4MB", "64kB"}) {
                EXPECT_EQ(db.value("SET LOCAL work_mem = '" + work_mem + "';" + R"(
                    SELECT bool_and(tally_count(xs, x) = up_to AND tally_quantile_disc(xs, (up_to - 0.5) / n) = x
                                    AND (tally_cume_dist(xs, x) = share OR x::text ~ '^-?[0-9]{16}'))
                    FROM )" + tallies +
                                   R"( AS s, LATERAL (
                        SELECT i, x, count(*) OVER w AS up_to, cume_dist() OVER w AS share, count(*) OVER () AS n
                        FROM t WHERE i % 2 = half WINDOW w AS (ORDER BY x)) AS r WHERE i < 200)"),
                          "t")
                    << tallies;
            }
        }
    });
}

// The planner gives each partition's scan its own copy of the call, and so its own index.
TEST_F(Tallies, TheIndexesOfManyCallsShareTheirMemory) {
    db.run(kSerial + R"(
        CREATE TABLE parts (x int) PARTITION BY HASH (x);
        DO $$ BEGIN FOR n IN 0..49 LOOP EXECUTE format(
            'CREATE TABLE p%s PARTITION OF parts FOR VALUES WITH (MODULUS 50, REMAINDER %1$s)', n);
        END LOOP; END $$;
        INSERT INTO parts SELECT generate_series(1, 40000);
        SET work_mem = '1MB';
        BEGIN;
        DECLARE ranked CURSOR FOR
        SELECT count(*) FROM parts WHERE tally_count((SELECT tally(x) FROM parts), x) = x)");
    EXPECT_EQ(db.value("FETCH ranked"), "40000");
    const long bytes = std::stol(db.value(
        "SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name = 'multiselect tally index'"));
    EXPECT_GT(bytes, 40000 * 16);
    EXPECT_LT(bytes, 2 << 20);
    // Five indexes do not fit together, so each is emptied again and again.
    EXPECT_EQ(
        db.value("SELECT bool_and(" +
                 repeated("tally_count((SELECT tally(x + #) FROM parts), x + #) = x", 5, " AND ") +
                 ") FROM p0 WHERE x < 2000"),
        "t");
    db.run("COMMIT");
}

TEST_F(Tallies, IndexesThatFitTogetherStayWhileAnotherCallGetsNewTallies) {
    db.run(kSerial + R"(
        CREATE TABLE large AS SELECT tally(i) AS xs FROM generate_series(1, 20000) AS i;
        CREATE TABLE small AS SELECT i, tally(i) AS xs FROM generate_series(1, 100) AS i GROUP BY i;
        SET work_mem = '512kB';
        BEGIN;
        DECLARE ranked CURSOR FOR
        SELECT tally_count((TABLE large), i), tally_count((TABLE large), i + 1), tally_count(xs, 5) FROM small;
        MOVE 10 IN ranked)");
    for (int row = 0; row < 4; ++row) {
        EXPECT_EQ(db.value("MOVE ranked; SELECT count(*) FROM pg_backend_memory_contexts"
                           " WHERE name = 'multiselect tally index' AND total_bytes > 20000 * 16"),
                  "2");
    }
    db.run("COMMIT");
}

// Tallies of one size follow each other at one address, so only a parameter that cannot change may
// be taken on trust.
TEST_F(Tallies, RepeatedQuestionsNoticeWhenAParameterChanges) {
    db.run(R"(
        CREATE TABLE u AS SELECT g, g + i AS x FROM generate_series(1, 3) AS g, generate_series(1, 9) AS i;
        CREATE FUNCTION counts() RETURNS bigint[] LANGUAGE plpgsql AS $$
        DECLARE xs tally_bigint; in_expression bigint; counts bigint[];
        BEGIN
            FOR n IN 1..3 LOOP
                SELECT tally(x) INTO xs FROM u WHERE g = n;
                FOR i IN 1..3 LOOP in_expression := tally_count(xs, 6); END LOOP;
                counts := counts || in_expression || (SELECT sum(tally_count(xs, x))::bigint FROM u);
            END LOOP;
            RETURN counts;
        END $$;
        SET plan_cache_mode = force_generic_plan)");
    const std::string count = "(SELECT count(*) FROM u AS v WHERE v.g = n AND v.x <= @)";
    expect_same_rows("SELECT counts()", "SELECT ARRAY(SELECT unnest(ARRAY[" +
                                            with(count, "@", "6") + ", (SELECT sum(" +
                                            with(count, "@", "u.x") +
                                            ") FROM u)]) FROM generate_series(1, 3) AS n)");
    for (const std::string total : {"sum(@)", "median(@)"}) {
        for (const std::string group : {"n", "2"}) {
            const std::string query =
                "SELECT (SELECT " + total + " + n FROM u) FROM generate_series(1, 3) AS n";
            expect_same_rows(
                with(query, "@",
                     "tally_count((SELECT tally(x) FROM u WHERE g = " + group + "), x)"),
                with(query, "@", with(with(count, "= n", "= " + group), "@", "u.x")));
        }
    }
}

TEST_F(Tallies, HistogramsAndMethodsAreThoseOfTheRows) {
    for_each_type([&](const std::string& type) {
        if (type == "real") db.run("ALTER TABLE t ALTER x TYPE float8");
        if (type == "interval") db.run("UPDATE t SET x = justify_interval(x)");
        expect_same_rows(
            "SELECT tally_histogram(tally(x), ARRAY(SELECT DISTINCT x FROM t WHERE i < 9 AND x IS NOT NULL ORDER BY 1)) FROM t",
            R"(WITH bounds AS (SELECT DISTINCT x AS b FROM t WHERE i < 9 AND x IS NOT NULL),
                    placed AS (SELECT (SELECT count(*) FROM bounds WHERE b < x) AS k FROM t WHERE x IS NOT NULL)
               SELECT ARRAY(SELECT count(k) FROM generate_series(0, (SELECT count(*) FROM bounds)) AS n
                            LEFT JOIN placed ON k = n GROUP BY n ORDER BY n))");
        for (const std::string call :
             {"disc(@, 0.3, 'nearest')", "disc(@, ARRAY[0.1, 1], 'lower')",
              "cont(@, 0.4, 'weibull')", "cont(@, ARRAY[0.2, 0.9], 'hazen')"}) {
            expect_true("SELECT bool_and(same) FROM (SELECT tally_quantile_" +
                        with(call, "@", "tally(x)") + " IS NOT DISTINCT FROM quantile_" +
                        with(call, "@", type == "smallint" ? "x::int8" : "x") +
                        " AS same FROM t GROUP BY g) AS s");
        }
    });
}

TEST_F(Tallies, CastAsTheirValuesDo) {
    create_table("(r - 500000) / 10.0 ^ (q % 7) + (q % 11 = 0)::int * 9007199254740992 AS x");
    const std::vector<std::string> types = {"bigint", "float8", "numeric"};
    for (const std::string& from : types) {
        for (const std::string& to : types) {
            expect_same_rows("SELECT tally(x::" + from + ")::tally_" + to + " FROM t GROUP BY g",
                             "SELECT tally(x::" + from + "::" + to + ") FROM t GROUP BY g");
        }
    }
    db.run(R"(
        CREATE TABLE kept (x tally_bigint);
        INSERT INTO kept SELECT tally(round(v::float8)) FROM unnest('{1.2,0.7,5}'::numeric[]) AS v;
        ALTER TABLE kept ALTER x TYPE tally_numeric)");
    EXPECT_EQ(db.value("TABLE kept"), "{1=>2,5=>1}");
    EXPECT_EQ(db.attempt("SELECT x = '{}'::tally_bigint FROM kept").sqlstate, "42883");
    for (const std::string cast :
         {"'@'::#float8::#bigint", "'@'::#numeric::#bigint", "'@'::#numeric::#float8"}) {
        for (const std::string value : {"NaN", "1e300", "1e400"}) {
            if (value == "1e400" && cast.starts_with("'@'::#float8")) continue;
            EXPECT_EQ(
                db.attempt("SELECT " + with(with(cast, "@", "{" + value + "=>1}"), "#", "tally_"))
                    .message,
                db.attempt("SELECT " + with(with(cast, "@", value), "#", "")).message);
        }
    }
}

TEST_F(Tallies, HashAlikeIfTheyAreEqual) {
    for (const auto& [type, a, b] :
         {std::array<std::string, 3>{"tally_numeric", "{1.0=>2,1e40=>1}", "{1.00=>2,1.0e40=>1}"},
          {"tally_float8", "{-0=>2,NaN=>1}", "{0=>2,-NaN=>1}"},
          {"tally_interval", "{1 mon=>2,1 day=>1}", "{30 days=>2,24 hours=>1}"},
          {"tally_bigint", "{1=>2}", "{1=>1,1=>1}"}}) {
        db.run("DROP TABLE IF EXISTS kept; CREATE TABLE kept (x " + type +
               ") PARTITION BY HASH (x);"
               "CREATE TABLE k0 PARTITION OF kept FOR VALUES WITH (MODULUS 2, REMAINDER 0);"
               "CREATE TABLE k1 PARTITION OF kept FOR VALUES WITH (MODULUS 2, REMAINDER 1);"
               "CREATE INDEX ON kept USING hash (x); INSERT INTO kept VALUES ('" +
               a + "'), ('" + b + "'), ('{}'); ANALYZE kept");
        EXPECT_EQ(db.run("SELECT DISTINCT x FROM kept").size(), 2U);
        EXPECT_EQ(db.run("TABLE kept UNION TABLE kept").size(), 2U);
        EXPECT_EQ(
            db.run("SELECT DISTINCT tally_hash(x), tally_hash_extended(x, 7) FROM kept").size(),
            2U);
        expect_true(
            "SELECT bool_and(tally_hash(x) = tally_hash_extended(x, 0)::bit(32)::int) FROM kept");
        EXPECT_EQ(db.value("SET LOCAL enable_seqscan = off; SELECT count(*) FROM kept WHERE x = '" +
                           b + "'"),
                  "2");
        const std::string join =
            "SELECT count(*) FROM kept AS a JOIN kept AS b ON a.x = b.x AND a = b";
        db.run("SET enable_nestloop = off");
        expect_plan(join, "Hash Join");
        EXPECT_EQ(db.value(join), "5");
    }
    expect_true(
        "SELECT count(DISTINCT tally_hash(format('{%s=>%s}', i / 100, 1 + i % 100)::tally_bigint)) > 9990"
        " FROM generate_series(0, 9999) AS i");
    expect_true("SELECT bool_and(amvalidate(oid)) FROM pg_opclass WHERE opcname LIKE 'tally%'");
}

TEST_F(Tallies, AreReplicatedWithoutAKey) {
    const std::string table =
        "CREATE TABLE kept (a tally_bigint, b tally_float8, c tally_numeric, d tally_interval);";
    db.run(table + R"(
        ALTER TABLE kept REPLICA IDENTITY FULL;
        CREATE PUBLICATION tallies FOR TABLE kept;
        INSERT INTO kept SELECT tally(i), tally(i::float8), tally(i / 3.0), tally(i * interval '1 day')
        FROM generate_series(1, 3000) AS i GROUP BY i % 3)");
    Connection subscriber(fresh_database("test", "port=5433"));
    subscriber.run("CREATE EXTENSION multiselect;" + table);
    subscriber.run(std::string("CREATE SUBSCRIPTION tallies CONNECTION 'host=") +
                   std::getenv("PGHOST") +
                   " port=5432 dbname=test user=postgres' PUBLICATION tallies");
    const std::string all = "SELECT md5(kept::text) FROM kept ORDER BY 1";
    const auto has_caught_up = [&] { return subscriber.run(all) == db.run(all); };
    EXPECT_TRUE(eventually(has_caught_up));
    db.run(
        "UPDATE kept SET a = a + '{7=>1}' WHERE tally_min(a) = 1; DELETE FROM kept WHERE tally_min(a) = 2");
    EXPECT_TRUE(eventually(has_caught_up));
    EXPECT_EQ(subscriber.run(all).size(), 2U);
    subscriber.run("DROP SUBSCRIPTION tallies");
}

TEST_F(Tallies, AreCountedFromTheirFirstBytes) {
    db.run("CREATE TABLE kept AS SELECT tally(random()) AS x FROM generate_series(1, 300000)");
    EXPECT_EQ(db.value("SELECT tally_count(x) FROM kept"), "300000");
    const std::string plan = db.lines("EXPLAIN (ANALYZE, BUFFERS) SELECT tally_count(x) FROM kept");
    EXPECT_LT(std::stoi(plan.substr(plan.find("hit=") + 4)), 10) << plan;
    // A compressed one.
    db.run(
        "TRUNCATE kept; INSERT INTO kept SELECT tally(i::float8) FROM generate_series(1, 300000) AS i");
    EXPECT_EQ(db.run("SELECT tally_count(x), pg_column_compression(x) FROM kept")[0],
              (Row{"300000", "pglz"}));
}

TEST_F(Tallies, TakeQuotedCounts) {
    EXPECT_EQ(db.value(R"(SELECT '{1=>"2", "3" => "4" }'::tally_bigint)"), "{1=>2,3=>4}");
    for (const std::string count : {R"("2)", R"(2")", R"("")", R"("0")", R"("2 3")"})
        EXPECT_EQ(db.attempt("SELECT '{1=>" + count + "}'::tally_bigint").sqlstate, "22P02")
            << count;
}

// As the manual says.
TEST_F(Tallies, StoreSomeSmallNumericsInTheLongForm) {
    const auto has_long_form = [&](const std::string& value) {
        // The first field is -1 then: a width of 1, whose code is 0, 1, 1.
        return db.value("SELECT get_byte(tally_numeric_send(tally(" + value + ")), 4) & 7 = 6") ==
               "t";
    };
    for (const std::string value :
         {"-9223372036854775808::numeric", "round(0, 29)", "round(0, 30)", "1e-31"})
        EXPECT_TRUE(has_long_form(value)) << value;
    for (const std::string value : {"-9223372036854775807::numeric", "round(0, 28)", "1e-30"})
        EXPECT_FALSE(has_long_form(value)) << value;
}

}  // namespace
}  // namespace support
