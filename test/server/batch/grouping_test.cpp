// The batch node's keys, time buckets, conditions and aggregates.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class BatchGrouping : public BatchTest {};

TEST_F(BatchGrouping, GroupsByEachTypesOwnEquality) {
    create_caseless_collation(db);
    db.run(R"(
        CREATE EXTENSION citext;
        CREATE TABLE t AS SELECT i AS x, nullif(i * 7919 % 601, 7) AS k, i % 2 AS odd FROM generate_series(1, 6000) AS i)");
    for (const std::string key :
         {"k::int2 - 300", "k - 6501064545164394496 - 300", "k % 2 = 0",
          "(k % 100 * (1 - 2 * odd))::float8 * 0", "round(k, odd)",
          "left(repeat('abc', 9), k % 20) || k / 200",
          "overlay(repeat('a', k % 18) PLACING 'b' FROM k / 18 + 1)",
          "translate(k::text, '1', chr(65 + 32 * odd)) COLLATE caseless",
          "translate(k::text, '1', chr(65 + 32 * odd))::citext", "(k || repeat(' ', odd))::bpchar",
          "make_interval(days => k * odd, hours => 24 * k * (1 - odd))", "int4send(k)", "ARRAY[k]",
          "md5(k::text)::uuid", "repeat(k::text, 2000)"}) {
        if (needs_missing_icu(key)) continue;
        SCOPED_TRACE(key);
        db.run("DROP TABLE IF EXISTS u; CREATE TABLE u AS SELECT x, odd, k, " + key +
               " AS a FROM t; ANALYZE u");
        for (const std::string work_mem : {"4MB", "64kB"}) {
            db.run("SET work_mem = '" + work_mem + "'");
            check("SELECT @, count(*) FROM u GROUP BY a");
            check("SELECT @, count(*) FROM u GROUP BY odd, a, k::text, k % 5");
        }
    }
}

// The hash function of `name` ignores the collation that its equality obeys.
TEST_F(BatchGrouping, DoesNotHashANameUnderANondeterministicCollation) {
    if (!has_icu()) GTEST_SKIP() << "the server has no ICU";
    create_caseless_collation(db);
    db.run(R"(
        CREATE DOMAIN label AS name COLLATE caseless;
        CREATE TYPE pair AS (i int, n name COLLATE caseless);
        CREATE TYPE names AS RANGE (SUBTYPE = name, COLLATION = caseless);
        CREATE TABLE nn (n name COLLATE caseless, x int);
        INSERT INTO nn VALUES ('a', 1), ('A', 2), ('a', 3);
        SET multiselect.accelerate = on)");
    for (const std::string key : {"n", "n::label", "ARRAY[n]", "(1, n)::pair", "names(n, NULL)",
                                  "names_multirange(names(n, NULL))"}) {
        for (const std::string calls : {"median(x), count(DISTINCT x)",
                                        "percentile_cont(0.5) WITHIN GROUP (ORDER BY x), 3"}) {
            for (const std::string batch : {"on", "off"}) {
                EXPECT_EQ(db.run("SET multiselect.batch = " + batch + "; SELECT " + calls +
                                 " FROM nn GROUP BY " + key),
                          (std::vector<Row>{{"2", "3"}}))
                    << calls << " by " << key << " with the node " << batch;
            }
        }
    }
    db.run("RESET multiselect.batch");
    expect_plan("SELECT median(x) FROM nn GROUP BY n COLLATE \"C\"", kBatchNode);
}

TEST_F(BatchGrouping, KeepsColumnsThatDependOnTheKey) {
    db.run(R"(
        CREATE TABLE t (id int PRIMARY KEY, name text, x int);
        INSERT INTO t SELECT i, nullif(md5(i::text), md5('5')), i % 9 FROM generate_series(1, 5000) AS i;
        SET enable_indexscan = off;
        SET work_mem = '64kB')");
    check(
        "SELECT name, grouping(id), @, (SELECT id + 1) FROM t GROUP BY id HAVING id % 7 > count(*)");
    check("SELECT x, @ FROM t WHERE x = 3 GROUP BY x");
}

TEST_F(BatchGrouping, TakesAnyNumberOfGroups) {
    db.run(
        "CREATE UNLOGGED TABLE t AS SELECT i, random() AS x FROM generate_series(1, 200000) AS i; SET work_mem = '64kB'");
    for (const std::string key :
         {"i", "i / 3", "i % 30000", "(i % 9000)::text", "i::int8 << 32", "least(i, 20000)"}) {
        const std::string query =
            "SELECT sum(hashfloat8(m) # hashfloat8(s)), count(*) FROM (SELECT @ AS m, sum(x) AS s FROM t GROUP BY " +
            key + ") AS s";
        expect_plan(with(query, "@", "median(x)"), kBatchNode);
        // A float8 sum shows whether a group's rows have kept their order.
        EXPECT_EQ(
            db.run(with(query, "@", "median(x)")),
            db.run(
                "SET LOCAL work_mem = '1GB'; SET LOCAL enable_sort = off; SET LOCAL multiselect.batch = off;" +
                with(query, "@", "median(x)")))
            << key;
    }
    EXPECT_LT(memory_usage(analyzed("SELECT median(x) FROM t GROUP BY i")), 512);
}

TEST_F(BatchGrouping, HoldsFewLongValuesAtATime) {
    db.run("CREATE TABLE t AS SELECT i AS x FROM generate_series(1, 200) AS i; SELECT median(1)");
    const long before = process_status(db.pid(), "VmHWM");
    for (
        const std::string from :
        {"t", "t GROUP BY repeat(repeat('y', 999), 500 + x % 2)",
         "(SELECT x, repeat(repeat('z', 999), 500 + x) AS z FROM t LIMIT 999) AS s GROUP BY z > ''"}) {
        const std::string query =
            "SELECT median(x), max(repeat(repeat('x', 999), 500 + x)) IS NULL, count(" +
            std::string(contains(from, "AS z") ? "z" : "x") + ") FROM " + from;
        expect_plan(query, kBatchNode);
        db.run(query);
    }
    expect_growth_below("VmHWM", before, 40'000);
}

// Around changes of the clocks: by an hour, by half an hour, at midnight, by a whole day, and from
// local mean time.
TEST_F(BatchGrouping, FindsTimeBucketsInAnyZoneAndOrder) {
    db.run(R"(
        CREATE TABLE t AS
        SELECT i AS x, day + i * interval '7 minutes 30 seconds' - i % 2 * interval '1 microsecond' AS at
        FROM unnest('{2026-03-07, 2026-10-31, 2026-04-03, 2018-02-16, 2018-11-02, 2011-12-28, 1883-11-17, 1985-12-30}'::timestamptz[]) AS day,
             generate_series(1, 600) AS i;
        INSERT INTO t VALUES (1, NULL), (2, 'infinity'), (3, '-infinity'), (4, '4000-01-01 BC'), (5, '200000-01-01');
        INSERT INTO t SELECT * FROM t ORDER BY random();
        ALTER TABLE t ADD local timestamp;
        UPDATE t SET local = at)");
    for (const std::string zone :
         {"UTC", "America/New_York", "Australia/Lord_Howe", "America/Sao_Paulo", "Pacific/Apia",
          "Asia/Kathmandu", "AAA3BBB,M3.2.0/2,M3.2.0/9"}) {
        db.run("SET TimeZone = '" + zone + "'");
        for (
            const std::string key :
            {"at::date, local::date, date_trunc('day', at), date_trunc('WEEK', at), date_trunc('year', local)",
             "date_trunc('hour', at), date_trunc('minutes', at), date_trunc('hour', local), date_trunc('second', at)",
             "date_trunc('day', at, '#'), date_trunc('hour', at, 'EST'), date_trunc('month', at, 'MSK'), date_trunc(NULL, at)",
             "at AT TIME ZONE '#', (at AT TIME ZONE 'Europe/London')::date, date_bin('25 minutes', at, '2020-01-01')"}) {
            SCOPED_TRACE(zone + ": " + key);
            check(with("SELECT " + key + ", @, count(*) FROM t GROUP BY " + key, "#", zone));
        }
    }
    for (const std::string key :
         {"date_trunc('fortnight', at)", "date_trunc('day', at, 'Atlantis')"}) {
        EXPECT_EQ(db.attempt("SELECT median(x) FROM t GROUP BY " + key).sqlstate, "22023");
    }
}

TEST_F(BatchGrouping, ComparesAsTheOperatorsDo) {
    db.run("SET TimeZone = 'America/Sao_Paulo'");
    const std::string integers =
        "-9223372036854775808, -32768, -1, 0, 1, 32767, 9223372036854775807";
    const std::string floats = "-Infinity, -1, -0, 0, 0.1, 16777217, Infinity, NaN";
    const std::string times =
        "-infinity, 2018-11-03 23:30, 2018-11-04, 2018-11-04 00:30, 2018-11-04 01:00, infinity";
    struct Family {
        Row types;
        std::string values;
    };
    for (const auto& [types, values] :
         {Family{{"int8"}, integers},
          {{"int2", "int4", "int8", "numeric"}, "-32768, -1, 0, 1, 32767"},
          {{"real", "float8"}, floats},
          {{"date", "timestamp", "timestamptz"}, times},
          {{"time"}, "00:00, 12:00, 24:00"}}) {
        for (const std::string& column : types) {
            db.run("DROP TABLE IF EXISTS t; CREATE TABLE t AS SELECT c, x FROM unnest('{NULL, " +
                   values + "}'::" + column + "[]) WITH ORDINALITY AS u(c, x)");
            for (const std::string& constant : types) {
                std::string calls;
                for (const std::string test :
                     {"c = k", "c <> k", "c < k", "c <= k", "k < c", "c >= k", "c = ANY (ARRAY[k])",
                      "c <> ALL (ARRAY[k, k])", "c < ANY (ARRAY[k])"}) {
                    calls += ", sum(1 << x::int) FILTER (WHERE " + test + ")";
                }
                SCOPED_TRACE(column + " with " + constant);
                check("SELECT k, l.* FROM unnest('{NULL, " + values + "}'::" + constant +
                      "[]) AS k, LATERAL (SELECT @" + calls + " FROM t) AS l");
            }
        }
    }
}

TEST_F(BatchGrouping, RunsAnyonesAggregate) {
    db.run(R"(
        CREATE TABLE t AS SELECT i % 50 AS g, nullif(i % 97, 3) / 7.0::float8 AS x, i % 11 || 'a' AS s FROM generate_series(1, 5000) AS i;
        CREATE FUNCTION longer(int[], float8) RETURNS int[] LANGUAGE plpgsql AS 'BEGIN $1[1 + cardinality($1) % 5] := $2; RETURN $1; END';
        CREATE AGGREGATE expanded(float8) (SFUNC = longer, STYPE = int[], INITCOND = '{}');
        CREATE FUNCTION gives_up(text, text) RETURNS text STRICT LANGUAGE sql AS 'SELECT nullif(right($1 || $2, 4), ''1a7a'')';
        CREATE AGGREGATE strict_text(text) (SFUNC = gives_up, STYPE = text, FINALFUNC = length);
        CREATE AGGREGATE from_near_the_end(*) (SFUNC = int8inc, STYPE = int8, INITCOND = '9223372036854775800'))");
    const std::string others =
        "count(*), count(x), sum(x), avg(x), stddev(x), max(s), min(x), sum(x::numeric), avg(g), corr(x, g), string_agg(s, ','),"
        " array_agg(x), json_object_agg(s, x), bit_xor(g), expanded(x), strict_text(s), max(ARRAY[g]) FILTER (WHERE x > 99)";
    for (const std::string rest : {"", "GROUP BY g", "WHERE g < 0"}) {
        db.run("SET enable_sort = off");
        const std::string query = "SELECT median(x), " + others + " FROM t " + rest;
        expect_plan(query, kBatchNode);
        expect_same_rows(query, "SET LOCAL multiselect.batch = off;" + query);
    }
    EXPECT_EQ(db.attempt("SELECT median(x), from_near_the_end(*) FROM t").sqlstate, "22003");
}

}  // namespace
}  // namespace support
