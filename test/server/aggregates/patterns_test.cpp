// Plain aggregation against the built-ins, over input orders, sizes of request and work_mem.
#include "server/server_test.h"

namespace support {
namespace {

class Patterns : public ServerTest {};

std::string fractions(int count) {
    return with("ARRAY(SELECT (i / ($ + 1.0))::float8 FROM generate_series(1, $) AS i)", "$",
                std::to_string(count));
}

TEST_F(Patterns, EqualTheBuiltins) {
    const std::string rows = std::to_string(by_effort(50'000, 600'000, 3'000'000));
    db.run(kSerial);
    for (const std::string pattern :
         {"random() * 1e6", "i", "-i", "7", "floor(2 * random())", "least(i, $ - i)", "i % 1000"}) {
        db.run(
            with("DROP TABLE IF EXISTS t;"
                 " CREATE UNLOGGED TABLE t AS SELECT x::float8, x::int AS n FROM (SELECT " +
                     pattern + " AS x FROM generate_series(1, $) AS i) AS s",
                 "$", rows));
        for (const std::string& request :
             {std::string("0.5"), fractions(3), fractions(99), fractions(5000)}) {
            const auto oracle =
                db.run(with("SET LOCAL work_mem = '1GB';"
                            " SELECT percentile_cont(@) WITHIN GROUP (ORDER BY x),"
                            " percentile_disc(@) WITHIN GROUP (ORDER BY n) FROM t",
                            "@", request));
            for (const std::string work_mem : {"64kB", "4MB", "1GB"}) {
                EXPECT_TRUE(oracle ==
                            db.run("SET LOCAL work_mem = '" + work_mem +
                                   with("'; SELECT quantile_cont(x, @), quantile_disc(n, @) FROM t",
                                        "@", request)))
                    << pattern << ", " << request << ", " << work_mem;
            }
        }
    }
}

TEST_F(Patterns, InterpolateEveryNumberTypeBitForBit) {
    for (const std::string value :
         {"(random() * 65535 - 32768)::smallint", "(random() * 4e9 - 2e9)::int",
          "(random() * 18e18 - 9e18)::bigint", "(exp(80 * random()) * sign(random() - 0.5))::real",
          "exp(600 * random() - 300) * sign(random() - 0.5)",
          "random() * interval '5 years 100 days 1000 hours'"}) {
        db.run("DROP TABLE IF EXISTS t; CREATE TABLE t AS SELECT i % 40 AS g, " + value +
               " AS x FROM generate_series(1, 3000) AS i");
        expect_same_rows(
            "SELECT g, median(x), quantile_cont(x, " + fractions(97) + ") FROM t GROUP BY g",
            "SELECT g, percentile_cont(0.5) WITHIN GROUP (ORDER BY x), percentile_cont(" +
                fractions(97) + ") WITHIN GROUP (ORDER BY x) FROM t GROUP BY g");
    }
}

// The oracle is plain SQL on a sorted array.
TEST_F(Patterns, InterpolateNumericAndTimestampsExactly) {
    db.run(
        R"(
        CREATE TABLE t AS
        SELECT i % 50 AS g, round((random() * 1e6 - 5e5)::numeric, i % 7) * 1e20 + i AS x,
               timestamp '2000-01-01' + random() * interval '3000 days' AS at
        FROM generate_series(1, 1234) AS i;
        CREATE TABLE asked AS
        SELECT g, f, array_agg(x ORDER BY x) AS xs, array_agg(at ORDER BY at) AS ats,
               floor(f * (count(*) - 1))::int + 1 AS low, f * (count(*) - 1) % 1 AS weight
        FROM t, unnest('{0, 1e-30, 0.1, 0.125, 0.3333333333333333, 0.95}'::numeric[]) AS f
        GROUP BY g, f)");
    expect_same_rows(
        "SELECT g, f, trim_scale(quantile_cont(x, f::float8))"
        " FROM t JOIN asked USING (g) GROUP BY g, f",
        "SELECT g, f, trim_scale(xs[low] + weight * (xs[low + 1] - xs[low])) FROM asked");
    expect_same_rows(
        "SELECT g, extract(epoch FROM quantile_cont(at, 0.125)) FROM t GROUP BY g",
        "SELECT g, round(extract(epoch FROM ats[low])"
        " + weight * extract(epoch FROM ats[low + 1] - ats[low]), 6) FROM asked WHERE f = 0.125");
}

TEST_F(Patterns, SpillOnlyPastWorkMem) {
    const std::string query = "SELECT median(i) FROM (SELECT generate_series(1, 500000) AS i) AS s";
    EXPECT_FALSE(spills("SET LOCAL work_mem = '4MB'; " + query));
    EXPECT_TRUE(spills("SET LOCAL work_mem = '1MB'; " + query));
}

TEST_F(Patterns, TakeTheRequestAsABoundParameter) {
    const std::string from = " FROM generate_series(1, 9) AS i";
    EXPECT_EQ(db.value("SELECT quantile_disc(i, $1::float8[])" + from, {"{0.5,1}"}), "{5,9}");
    db.run(
        "SET plan_cache_mode = force_generic_plan;"
        " PREPARE p(bigint) AS SELECT multiselect(i, $1)" +
        from);
    EXPECT_EQ(db.value("EXECUTE p(2)"), "2");
    EXPECT_EQ(db.value("EXECUTE p(-2)"), "8");
    EXPECT_EQ(db.value("EXECUTE p(NULL)"), "NULL");
}

TEST_F(Patterns, AnswerTheLargestRequest) {
    db.run(kSerial + "CREATE TABLE t AS SELECT random() AS x FROM generate_series(1, 300000)");
    expect_same_rows("SELECT md5(quantile_cont(x, " + fractions(1'000'000) + ")::text) FROM t",
                     "SELECT md5((percentile_cont(" + fractions(1'000'000) +
                         ") WITHIN GROUP (ORDER BY x))::text) FROM t");
}

TEST_F(Patterns, SwappedArgumentsGetAHint) {
    for (const std::string call : {"quantile_cont(0.5, x)", "quantile_disc(0.5, x / 100.0)",
                                   "multiselect(2, x)", "quantile_cont(0.5, x) OVER ()"}) {
        const Result result = db.attempt("SELECT " + call + " FROM unnest(ARRAY[40, 10]) AS x");
        EXPECT_TRUE(contains(result.hint, "The value comes first")) << call << ": " << result.hint;
    }
    EXPECT_EQ(db.attempt("SELECT quantile_cont(x, 40) FROM unnest(ARRAY[40, 10]) AS x").hint,
              "For 40 percent, write 0.4.");
}

}  // namespace
}  // namespace support
