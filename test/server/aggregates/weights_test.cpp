// Weighted percentiles, against repeated rows and against exact shares.
#include "server/aggregates/every_plan_test.h"

namespace support {
namespace {

class Weights : public EveryPlanTest {};

const std::string kFractions =
    "'{0, 1e-300, 0.01, 0.25, 0.3333333333333333, 0.5, 0.6, 0.95, 0.9999999999999999, 1}'::float8[]";

TEST_F(Weights, WholeOnesRepeatTheRows) {
    create_table(
        "nullif(r % 9000, 5) AS x, r / 3.0::float8 AS f, md5(r::text) AS s, round(r / 7.0, 2) AS d, nullif(q % 6, 5) * CASE WHEN q % 997 = 0 THEN 300 ELSE 1 END AS w");
    compute(with(
        "weighted_quantile_disc(x, w::smallint, @) AS a, weighted_quantile_disc(s, w::bigint, @) AS b,"
        " weighted_quantile_cont(f, w, @) AS c, weighted_quantile_cont(d, w, 0.3) AS d",
        "@", kFractions));
    expect_same_rows(
        "TABLE ours",
        with(
            "SELECT g, percentile_disc(@) WITHIN GROUP (ORDER BY x) FILTER (WHERE k > 0), percentile_disc(@) WITHIN GROUP (ORDER BY s) FILTER (WHERE k > 0),"
            " percentile_cont(@) WITHIN GROUP (ORDER BY f) FILTER (WHERE k > 0), quantile_cont(d, 0.3) FILTER (WHERE k > 0)"
            " FROM t LEFT JOIN generate_series(1, w) AS k ON true GROUP BY g",
            "@", kFractions));
    check_frames("weighted_quantile_cont(x, w, 0.4)");
}

// The weights are small integers times powers of two, which numeric holds exactly.
TEST_F(Weights, OthersGoByExactShares) {
    for (const std::string exponent :
         {"0", "q % 40 - 20", "CASE WHEN i % 5000 = 0 THEN 90 ELSE -20 END"}) {
        SCOPED_TRACE(exponent);
        create_table("r % 9000 AS x, q % 7 AS m, " + exponent + " AS e");
        db.run(
            "ALTER TABLE t ADD f float8, ADD d numeric; UPDATE t SET f = m * 2::float8 ^ e, d = trim_scale(m * round(2, 30) ^ e)");
        compute(with(
            "weighted_quantile_disc(x, f, @) AS a, weighted_quantile_disc(x::numeric, f::real, @) AS b, weighted_quantile_disc(x, d, @) AS c",
            "@", kFractions));
        expect_same_rows("SELECT g, a, b, c FROM ours WHERE a IS NOT NULL", R"(
            WITH shares AS (
                SELECT g, x, (round(sum(sum(d)) OVER (PARTITION BY g ORDER BY x), 120) / sum(sum(d)) OVER (PARTITION BY g))::float8 AS share
                FROM t WHERE d > 0 GROUP BY g, x
            ), answers AS (
                SELECT g, p, CASE WHEN p = 1 THEN max(x) ELSE min(x) FILTER (WHERE share >= p) END AS x
                FROM shares, unnest()" + kFractions + R"() AS p GROUP BY g, p)
            SELECT g, array_agg(x ORDER BY p), array_agg(x ORDER BY p), array_agg(x ORDER BY p) FROM answers GROUP BY g)");
    }
    check_frames("weighted_quantile_disc(x, f, 0.4)");
}

TEST_F(Weights, SpanTheWholeRangeOfTheirTypes) {
    const std::string query =
        "SELECT weighted_quantile_@(x, w, ARRAY[0, 0.25, 0.5, 0.75, 1]) FROM unnest(#) WITH ORDINALITY AS u(w, x)";
    const auto answer = [&](const std::string& kind, const std::string& weights) {
        return db.value(with(with(query, "@", kind), "#", weights));
    };
    EXPECT_EQ(answer("disc", "'{5e-324, 1.7e308, 1.7e308, 5e-324}'::float8[]"), "{1,2,2,3,4}");
    EXPECT_EQ(answer("disc", "'{5e-324, 5e-324, 5e-324, 5e-324}'::float8[]"), "{1,1,2,3,4}");
    EXPECT_EQ(answer("disc", "'{1e-9000, 1e9000, 1e9000, 1e-9000}'::numeric[]"), "{1,2,2,3,4}");
    EXPECT_EQ(answer("disc", "'{1, 9223372036854775805, 1}'::bigint[]"), "{1,2,2,2,3}");
    EXPECT_EQ(answer("cont", "'{1, 9223372036854775805, 1}'::bigint[]"), "{1,2,2,2,3}");
}

TEST_F(Weights, AnswerManyFractions) {
    create_table("r AS x, 1 + q % 3 AS w");
    const std::string many = "ARRAY(SELECT generate_series(0, 1, 0.0002)::float8)";
    db.run("SET work_mem = '64kB'");
    expect_same_rows("SELECT weighted_quantile_disc(x, w, " + many + ") FROM t",
                     "SELECT percentile_disc(" + many +
                         ") WITHIN GROUP (ORDER BY x) FROM t, generate_series(1, w)");
}

TEST_F(Weights, PositionsAreExactForAllOfBigint) {
    for (const std::string weight :
         {"1125899906842625", "4503599627370497", "4611686018427387903"}) {
        SCOPED_TRACE(weight);
        const std::string two =
            " FROM generate_series(1, 2) AS x, CAST(" + weight + " AS bigint) AS w";
        EXPECT_EQ(
            db.run(
                "SELECT weighted_quantile_cont(x, w, 0.5), weighted_quantile_cont(x::numeric, w, 0.5),"
                " weighted_quantile_cont(x * interval '1 s', w, 0.5), weighted_quantile_cont(time '00:00' + x * interval '1 s', w, 0.5),"
                " weighted_quantile_disc(x, w, 0.5), weighted_quantile_disc(x, w + x - 1, 0.5)" +
                two)[0],
            (Row{"1.5", "1.5", "00:00:01.5", "00:00:01.5", "1", "2"}));
        EXPECT_EQ(
            db.run(
                "SELECT median(t), quantile_cont(t, 0.5, 'hazen'), quantile_cont(t, 0.5, 'midpoint'), quantile_disc(t, 0.5, 'higher'),"
                " mad(t), trimmed_mean(t, 0.5, 1) = 2, max(tally_quantile_cont(t, 0.5)) FROM (SELECT tally(x, w) AS t" +
                two + ") AS s")[0],
            (Row{"1.5", "1.5", "1.5", "2", "0.5", "t", "1.5"}));
    }
    EXPECT_EQ(
        db.run(
            "SELECT quantile_disc(t, ARRAY[0, 1e-300, 0.1, 1]), quantile_cont(t, ARRAY[0, 0.1, 1])"
            " FROM CAST('{0=>100000000000000000,10=>900000000000000000}' AS tally_bigint) AS t")[0],
        (Row{"{0,0,0,10}", "{0,9,10}"}));
}

}  // namespace
}  // namespace support
