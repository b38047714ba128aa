// Aggregates with DISTINCT in the batch node.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class BatchDistinct : public BatchTest {
  protected:
    BatchDistinct() {
        db.run(R"(
            CREATE TABLE t AS
            SELECT i AS x, i % 7 AS g, nullif(i * 7919 % 1201, 7) AS k, i / 1201 % 2 AS odd
            FROM generate_series(1, 6000) AS i;
            ANALYZE t)");
    }

    // With and without groups, in memory and past it.
    void check_calls(const std::string& calls, const std::string& table = "t") {
        SCOPED_TRACE(calls);
        for (const std::string work_mem : {"4MB", "64kB"}) {
            db.run("SET work_mem = '" + work_mem + "'");
            check("SELECT @, " + calls + " FROM " + table);
            check("SELECT g, @, " + calls + " FROM " + table + " GROUP BY g");
        }
    }

    void store(const std::string& value) {
        db.run("DROP TABLE IF EXISTS u; CREATE TABLE u AS SELECT x, g, " + value + " AS a FROM t");
    }
};

TEST_F(BatchDistinct, GivesEachValueOnceAndInOrder) {
    db.run("CREATE TYPE mood AS ENUM ('low', 'high', 'fair'); CREATE DOMAIN id AS int");
    for (const std::string value : {"k::int2 - 600::int2",
                                    "k::id",
                                    "(k - 600)::int8 << 50",
                                    "k::oid",
                                    "k % 2 = 0",
                                    "(k - 600) / 7.0::float8",
                                    "k::float4",
                                    "k / 100.0",
                                    "k::money",
                                    "md5(k::text)::uuid",
                                    "date '2000-01-01' + k",
                                    "k * interval '1 hour'",
                                    "k::text COLLATE \"en-x-icu\"",
                                    "left(repeat(k::text, 9), k % 30)::varchar",
                                    "repeat(k::text, 200)",
                                    "int4send(k)",
                                    "k::text::name",
                                    "(enum_range(NULL::mood))[1 + k % 3]",
                                    "to_jsonb(k)",
                                    "ARRAY[k % 5, k % 3]",
                                    "int4range(k, 2000)"}) {
        if (needs_missing_icu(value)) continue;
        SCOPED_TRACE(value);
        store(value);
        check_calls("count(DISTINCT a), array_agg(DISTINCT a)", "u");
    }
}

TEST_F(BatchDistinct, CountsByEachTypesOwnEquality) {
    db.run("CREATE EXTENSION citext");
    create_caseless_collation(db);
    for (const std::string value :
         {"(k % 9)::float8 * (1 - 2 * odd)", "k % 9 * (1 - 2 * odd)::float4 * 0::float4",
          "CASE WHEN k > 5 THEN k WHEN odd = 1 THEN 'NaN' ELSE -'NaN'::float8 END", "round(k, odd)",
          "translate(k::text, '1', chr(65 + 32 * odd)) COLLATE caseless",
          "translate(k::text, '1', chr(65 + 32 * odd))::citext", "(k || repeat(' ', odd))::bpchar",
          "make_interval(days => k * odd, hours => 24 * k * (1 - odd))"}) {
        if (needs_missing_icu(value)) continue;
        SCOPED_TRACE(value);
        store(value);
        check_calls("count(DISTINCT a), cardinality(array_agg(DISTINCT a))", "u");
    }
    // One text is compressed, in a TOAST table, or computed.
    store("repeat((k % 40)::text, 3000)");
    db.run("ALTER TABLE u ALTER a SET STORAGE EXTERNAL; UPDATE u SET a = a || '' WHERE x % 9 = 0");
    check_calls("count(DISTINCT a), count(DISTINCT CASE WHEN x % 2 = 0 THEN a ELSE a || '' END)",
                "u");
}

TEST_F(BatchDistinct, KeepsTheFirstOfAFewEqualValuesAsTheServerDoes) {
    check(
        "SELECT @, array_agg(DISTINCT a), sum(DISTINCT a)"
        " FROM (VALUES (1, 1.0), (2, 1.00), (3, 2), (4, 1), (5, 2.000)) AS v(x, a)");
}

TEST_F(BatchDistinct, ServesAnyAggregate) {
    db.run(R"(
        CREATE AGGREGATE chain(text) (SFUNC = textcat, STYPE = text, INITCOND = '>');
        CREATE AGGREGATE unstarted(text) (SFUNC = textcat, STYPE = text))");
    for (
        const std::string calls : {
            "sum(DISTINCT k), avg(DISTINCT k / 3.0), stddev(DISTINCT k / 3.0), sum(DISTINCT k / 3.0)",
            "sum(DISTINCT 1 / (k + 1)::float8), min(DISTINCT k::text), bool_and(DISTINCT k > 0)",
            "array_agg(DISTINCT k ORDER BY k DESC), array_agg(DISTINCT k ORDER BY k NULLS FIRST)",
            "array_agg(DISTINCT k::text ORDER BY k::text USING ~>~ NULLS LAST)",
            "string_agg(DISTINCT k::text, ', '), string_agg(DISTINCT 'a', k::text), count(DISTINCT 1)",
            "jsonb_agg(DISTINCT k), json_object_agg(DISTINCT coalesce(k, 0), 1)",
            "chain(DISTINCT k::text), unstarted(DISTINCT k::text), count(DISTINCT (k % 5, odd))",
            "median(DISTINCT k), quantile_disc(DISTINCT k::text, 0.9), tally(DISTINCT k), count(k)",
            "count(DISTINCT k) FILTER (WHERE g > 3), array_agg(DISTINCT k) FILTER (WHERE k IS NULL),"
            " chain(DISTINCT 'a') FILTER (WHERE false), count(DISTINCT 9 / k) FILTER (WHERE k <> 0)",
        }) {
        check_calls(calls);
    }
    check(
        "SELECT @, count(DISTINCT k), array_agg(DISTINCT k), chain(DISTINCT 'a') FROM t WHERE x < 0");
    check("SELECT g, @ FROM t GROUP BY g HAVING sum(DISTINCT k) % 2 = 0");
}

TEST_F(BatchDistinct, TakesAnyNumberOfValuesAndGroups) {
    db.run(R"(
        CREATE UNLOGGED TABLE big AS
        SELECT i AS x, i % 2 AS g, i::int8 * 7919 % 250007 AS k FROM generate_series(1, 400000) AS i;
        SET work_mem = '64kB')");
    check(
        "SELECT g, @, count(DISTINCT k), count(DISTINCT x), count(DISTINCT k % 3000) FROM big GROUP BY g");
    check(
        "SELECT @, count(DISTINCT md5(k::text)::uuid), md5(array_agg(DISTINCT k)::text) FROM big");
    check(
        "SELECT @, count(DISTINCT k % 5), array_agg(DISTINCT k % 3) FROM big WHERE x < 90000 GROUP BY x % 9001");
}

TEST_F(BatchDistinct, NeedsNoFileForFewValues) {
    db.run("SET temp_file_limit = 0");
    EXPECT_EQ(
        db.run("SELECT count(DISTINCT 'route ' || i % 100), median(i) FILTER (WHERE i = 1)"
               " FROM (SELECT generate_series(1, 500000) AS i) AS s GROUP BY i % 10 ORDER BY 2")[0],
        (Row{"10", "1"}));
}

// Each call starts later than the one before, when fewer share the memory.
TEST_F(BatchDistinct, ManyCallsLeaveMemoryForTheValues) {
    std::string query = "SELECT median(i)";
    for (int hour = 0; hour < 40; ++hour)
        query +=
            ", count(DISTINCT i % 9000) FILTER (WHERE i / 60000 = " + std::to_string(hour) + ")";
    query += " FROM (SELECT generate_series(0, 2399999) AS i) AS s";
    // The last values have been spilled, so this is mostly the tables that find repeats. The budget
    // is 3,328 kB.
    EXPECT_LT(memory_usage(analyzed(query)), 3000);
}

TEST_F(BatchDistinct, HoldsOneResultAtATime) {
    db.run(R"(
        CREATE UNLOGGED TABLE big AS SELECT i AS x FROM generate_series(1, 400000) AS i;
        SELECT median(1))");
    const std::string query =
        "SELECT max(n), max(m) FROM (SELECT cardinality(array_agg(DISTINCT repeat('y', 150) || x)) AS n,"
        " median(x) AS m FROM big GROUP BY x % 200) AS s";
    expect_plan(query, kBatchNode);
    const long before = process_status(db.pid(), "VmHWM");
    EXPECT_EQ(db.value(query), "2000");
    // The table's pages count too. All arrays together would take 64 MB.
    expect_growth_below("VmHWM", before, 40'000);
}

TEST_F(BatchDistinct, IsRescannedAndKeepsItsPlan) {
    const std::string calls = "@ AS m, count(DISTINCT k) AS c, array_agg(DISTINCT k % 9) AS a";
    for (const std::string work_mem : {"4MB", "64kB"}) {
        db.run("SET work_mem = '" + work_mem + "'");
        check("SELECT * FROM generate_series(0, 3) AS d, LATERAL (SELECT " + calls +
              " FROM t WHERE g > d) AS s");
        check("SELECT * FROM generate_series(0, 3) AS d, LATERAL (SELECT " + calls +
              " FROM t GROUP BY g HAVING count(DISTINCT k) % 4 <> d) AS s");
    }
    db.run("PREPARE p AS SELECT median(x), count(DISTINCT k) FROM t");
    for (int i = 0; i < 2; ++i) EXPECT_EQ(db.run("EXECUTE p")[0], (Row{"3000.5", "1200"}));
    expect_plan("EXECUTE p", "count(DISTINCT k)");
}

}  // namespace
}  // namespace support
