// Every kind of type against percentile_disc, under every kind of plan, in memory and spilled.
#include "server/server_test.h"

namespace support {
namespace {

struct Type {
    const char* name;
    const char* value;  // from the random integer r, below 10^9
    bool interpolates = false;
    int rows = 40'000;
};

// Keys are short, so it takes more of them to spill.
constexpr int kKeyRows = 130'000;

const Type kTypes[] = {
    {"smallint", "(r % 65536 - 32768)::smallint", true, kKeyRows},
    {"integer", "r - 500000000", true, kKeyRows},
    {"bigint", "(r - 500000000) * 18000000000", true, kKeyRows},
    {"real",
     "CASE r % 20 WHEN 0 THEN 'NaN'"
     " WHEN 1 THEN -'NaN'::real WHEN 2 THEN '-inf' ELSE (r - 5e8)::real END",
     true, kKeyRows},
    {"float8",
     "CASE r % 20 WHEN 0 THEN 'NaN'"
     " WHEN 1 THEN -'NaN'::float8 WHEN 2 THEN 'inf' ELSE (r - 5e8)::float8 / 7 END",
     true, kKeyRows},
    {"date", "CASE r % 50 WHEN 0 THEN 'infinity' ELSE date '1900-01-01' + r % 80000 END", true,
     kKeyRows},
    {"time", "time '00:00' + r * interval '86 microseconds'", true, kKeyRows},
    {"timestamp", "timestamp '1985-01-01' + r * interval '1 second'", true, kKeyRows},
    {"timestamptz", "to_timestamp(r)", true, kKeyRows},
    {"oid", "(r * 4::bigint)::oid", false, kKeyRows},
    {"money", "(r - 5e8)::money", false, kKeyRows},
    {"numeric",
     "CASE r % 20 WHEN 0 THEN 'NaN'"
     " WHEN 1 THEN '-inf' ELSE round((r - 5e8) / 1e5, r % 5) END",
     true},
    {"numeric_with_equal_keys", "1e40 + r", true},
    {"interval", "make_interval(months => r % 5, days => r % 61 - 30, hours => r % 49)", true},
    {"interval_beyond_its_key", "make_interval(months => r - 500000000)", true},
    {"boolean", "r % 3 = 0"},
    {"text_c", "md5(r::text) COLLATE \"C\""},
    {"text_libc", "translate(md5(r::text), 'abc', 'ÄéB') COLLATE libc"},
    {"text_icu", "translate(md5(r::text), 'abc', 'ÄéD') COLLATE \"en-x-icu\""},
    {"text_nondeterministic", "translate(left(md5(r::text), 3), 'abc', 'DEF') COLLATE caseless"},
    {"text_with_common_prefix", "'https://example.org/items/' || r"},
    {"varchar", "left(md5(r::text), r % 9)::varchar(8)"},
    {"char", "left(md5(r::text), r % 4)::char(5)"},
    {"name", "md5(r::text)::name"},
    {"uuid", "md5(r::text)::uuid"},
    {"inet", "'0.0.0.0'::inet + r"},
    {"bytea", "int4send(r % 70000)"},
    {"jsonb", "jsonb_build_object('k', r)"},
    {"enum", "(enum_range(NULL::mood))[r % 4 + 1]"},
    {"domain", "r::quantity", true, kKeyRows},
    {"domain_over_text", "r::text::label"},
    {"array", "ARRAY[r % 10, r]"},
    {"composite", "ROW(r % 10, r::text)::pair"},
    {"from_an_extension", "translate(left(md5(r::text), 3), 'abc', 'DEF')::citext"},
    {"compressed", "r || repeat('x', 3000)", false, 12'000},
    {"toasted", "(SELECT string_agg(md5((r + j)::text), '') FROM generate_series(1, 100) AS j)",
     false, 14'000},
};

struct Plan {
    const char* settings;
    const char* grouping;
    const char* node;
};

class Types : public ServerTest, public testing::WithParamInterface<Type> {
  protected:
    void SetUp() override {
        if (needs_missing_icu(GetParam().value)) GTEST_SKIP() << "the server has no ICU";
        create_caseless_collation(db);
        db.run(
            R"(
            CREATE EXTENSION citext;
            CREATE TYPE mood AS ENUM ('low', 'high', 'elated');
            CREATE DOMAIN quantity AS integer;
            CREATE DOMAIN label AS text;
            CREATE TYPE pair AS (a int, b text);
            CREATE COLLATION libc (provider = libc, locale = 'C.UTF-8'))");
        // Its number then sorts after the others', though the label comes first.
        db.run("ALTER TYPE mood ADD VALUE 'lowest' BEFORE 'low'");
        db.run(
            std::string("CREATE UNLOGGED TABLE t AS"
                        " SELECT greatest(i % 10 - 6, 0) AS g, CASE WHEN i % 97 > 0 THEN ") +
            GetParam().value +
            " END AS x FROM (SELECT i, (random() * 999999999)::int AS r FROM generate_series(1, " +
            std::to_string(GetParam().rows) + ") AS i) AS s; ANALYZE t");
    }
};

TEST_P(Types, EqualPercentileDisc) {
    const bool is_array = std::string(GetParam().name) == "array";
    const std::string request = is_array ? "0.9" : "ARRAY[0, 0.01, 0.25, 0.5, 0.9, 0.97, 1]";
    db.run("CREATE TABLE oracle AS SELECT g, percentile_disc(" + request +
           ") WITHIN GROUP (ORDER BY x) AS a, percentile_disc(1) WITHIN GROUP (ORDER BY x) AS b,"
           " percentile_disc(0.5) WITHIN GROUP (ORDER BY x) AS c FROM t GROUP BY ROLLUP (g)");
    const std::string calls = "quantile_disc(x, " + request + ") AS a, multiselect(x, -1) AS b, " +
                              (GetParam().interpolates ? "quantile_disc(x, 0.5)" : "median(x)") +
                              " AS c";

    const std::string hashed = kSerial + kWithoutNode + "SET enable_sort = off;";
    const std::string parallel = kParallel + kWithoutNode;
    const std::string sorted = kSerial + "SET enable_hashagg = off;";
    for (const Plan& plan : {Plan{hashed.c_str(), "g", "HashAggregate"},
                             {sorted.c_str(), "g", "GroupAggregate"},
                             {hashed.c_str(), "ROLLUP (g)", "MixedAggregate"},
                             {sorted.c_str(), "ROLLUP (g)", "Group Key: ()"},
                             {parallel.c_str(), "g", "Partial"},
                             {kSerial.c_str(), "g", kBatchNode.c_str()},
                             {kParallel.c_str(), "g", "Parallel Custom Scan"}}) {
        for (const std::string work_mem : {"256MB", "256kB"}) {
            SCOPED_TRACE(std::string(plan.node) + " at " + work_mem);
            db.run(std::string("RESET ALL; ") + plan.settings + "SET work_mem = '" + work_mem +
                   "'");
            const std::string query =
                "CREATE TABLE ours AS SELECT g, " + calls + " FROM t GROUP BY " + plan.grouping;
            expect_plan(query, plan.node);
            EXPECT_EQ(spills(query), work_mem == "256kB");
            EXPECT_EQ(
                db.value(
                    "SELECT count(*) FROM ours JOIN oracle ON ours.g IS NOT DISTINCT FROM oracle.g"
                    " WHERE ours.a = oracle.a AND ours.b = oracle.b AND ours.c = oracle.c"),
                plan.grouping == std::string("g") ? "4" : "5");
            db.run("DROP TABLE ours");
        }
    }
}

INSTANTIATE_TEST_SUITE_P(Each, Types, testing::ValuesIn(kTypes),
                         [](const auto& test) { return test.param.name; });

class LongValues : public ServerTest {};

TEST_F(LongValues, MayEachExceedWorkMem) {
    const std::string from =
        " FROM (SELECT repeat('x', 300000 + i * 7919 % 101 * 9000) || i AS x"
        " FROM generate_series(1, 100) AS i) AS s";
    db.run("SET work_mem = '64kB'");
    expect_same_rows(
        "SELECT md5(quantile_disc(x, ARRAY[0, 0.3, 0.5, 1])::text)" + from,
        "SELECT md5((percentile_disc(ARRAY[0, 0.3, 0.5, 1]) WITHIN GROUP (ORDER BY x))::text)" +
            from);
}

TEST_F(LongValues, AreNotCopiedForEachEntryOfARequest) {
    db.run("SELECT median(1)");
    const long before = process_status(db.pid(), "VmHWM");
    const Result result =
        db.attempt("SELECT multiselect(repeat('x', 100000), array_fill(1::bigint, ARRAY[12000]))");
    EXPECT_EQ(result.sqlstate, "54000");
    EXPECT_LT(process_status(db.pid(), "VmHWM") - before, 50'000);
}

// Uncapped, these answers would take 4 GB before the array refused them.
TEST_F(LongValues, AreInterpolatedOnlyWhileTheyFitInAnArray) {
    if (!is_long_run()) GTEST_SKIP() << "part of make test-long";
    const Result result = db.attempt(
        "SELECT quantile_cont(repeat('7', 131000)::numeric, array_fill(0.5::float8, ARRAY[64000]))");
    EXPECT_EQ(result.sqlstate, "54000");
    EXPECT_LT(process_status(db.pid(), "VmHWM"), 1'500'000);
}

TEST_F(LongValues, MayBeExpandedObjects) {
    db.run(
        R"(
        CREATE FUNCTION expanded(i int) RETURNS int[] LANGUAGE plpgsql
        AS 'DECLARE a int[] := ARRAY[0]; BEGIN a[2] := -i; RETURN a; END')");
    EXPECT_EQ(db.value("SELECT median(expanded(i)) FROM generate_series(1, 999) AS i"), "{0,-500}");
}

TEST_F(LongValues, MayBeAnonymousRecords) {
    db.run(kSerial +
           "SET work_mem = '64kB'; CREATE TABLE t AS SELECT i FROM generate_series(1, 20001) AS i");
    for (const std::string& settings : {kSerial, kParallel}) {
        EXPECT_EQ(db.value(settings + "SELECT median(ROW(-i, 'a'::text)) FROM t"), "(-10001,a)");
    }
}

}  // namespace
}  // namespace support
