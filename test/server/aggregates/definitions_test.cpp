// The named definitions, against their formulas in exact decimal arithmetic.
#include "server/aggregates/every_plan_test.h"

namespace support {
namespace {

class Definitions : public EveryPlanTest {};

// Returns the two values' ranks, and the share of the way between them.
const std::string kOracle = R"(
    CREATE FUNCTION snapped(h numeric) RETURNS numeric LANGUAGE sql
    RETURN CASE WHEN abs(h - round(h)) * 2::numeric ^ 50 <= round(h) THEN round(h) ELSE h END;
    CREATE FUNCTION place(method text, n bigint, p numeric, OUT low int, OUT high int, OUT way numeric) LANGUAGE plpgsql AS $$
    DECLARE
        h numeric := snapped(CASE WHEN method IN ('lower', 'higher', 'midpoint') THEN (n - 1) * p
            WHEN method = 'nearest' THEN 2 * (n - 1) * p
            ELSE n * p + CASE method WHEN 'closest_observation' THEN -0.5 WHEN 'hazen' THEN 0.5 WHEN 'weibull' THEN p
                WHEN 'median_unbiased' THEN round(p + 1, 400) / 3 WHEN 'normal_unbiased' THEN p * 0.25 + 0.375 ELSE 0 END END);
        j int := floor(h);
    BEGIN
        way := h - j;
        CASE method
            WHEN 'closest_observation' THEN low := j + (way > 0 OR j % 2 <> 0)::int; way := 0;
            WHEN 'lower' THEN low := j + 1; way := 0;
            WHEN 'higher' THEN low := ceil(h) + 1; way := 0;
            WHEN 'nearest' THEN low := CASE WHEN h % 4 = 1 THEN floor(h * 0.5) ELSE round(h * 0.5) END + 1; way := 0;
            WHEN 'midpoint' THEN low := j + 1; way := sign(way) * 0.5;
            WHEN 'averaged_inverted_cdf' THEN low := ceil(h); way := (1 - sign(way)) * 0.5;
            ELSE low := j;
        END CASE;
        high := least(greatest(low + 1, 1), n);
        low := least(greatest(low, 1), n);
    END $$)";

const std::string kFractions =
    "'{0, 1e-300, 0.01, 0.1, 0.125, 0.25, 0.28, 0.30000000000000004, 0.3333333333333333, 0.5, 0.500000000000001,"
    " 0.6666666666666666, 0.7, 0.75, 0.95, 0.9999999999999999, 1}'";

TEST_F(Definitions, FollowTheirFormulas) {
    db.run(kOracle);
    create_table("nullif(r % 5000, 3) AS x, r / 64.0::float8 AS f, round(q / 7.0, 3) AS d");
    const Row discrete = {"closest_observation", "lower", "higher", "nearest"};
    const Row continuous = {
        "averaged_inverted_cdf", "interpolated_inverted_cdf", "hazen",   "weibull",
        "median_unbiased",       "normal_unbiased",           "midpoint"};
    std::string calls = "count(*) AS n";
    const auto add = [&](const std::string& function, const std::string& column,
                         const std::string& method) {
        calls += ", " + function + "(" + column + ", " + kFractions + "::float8[], '" + method +
                 "') AS " + column + "_" + method;
    };
    for (const std::string& method : discrete) add("quantile_disc", "x", method);
    for (const std::string& method : continuous) add("quantile_cont", "f", method);
    for (const std::string& method : continuous) add("quantile_cont", "d", method);
    compute(calls);

    db.run(
        "CREATE TABLE sorted AS SELECT g, array_agg(x ORDER BY x) FILTER (WHERE x IS NOT NULL) AS x,"
        " array_agg(f::numeric ORDER BY f) AS f, array_agg(d ORDER BY d) AS d FROM t GROUP BY g");
    const auto count_right = [&](const std::string& column, const std::string& method,
                                 const std::string& tolerance) {
        return db.value(with(
            with(
                "SELECT count(*) FROM ours JOIN sorted USING (g), unnest(" + kFractions +
                    "::numeric[], #_@) AS u(p, ours),"
                    " place('@', cardinality(#), p) WHERE abs(ours::text::numeric - (#[low] + way * (#[high] - #[low]))) <= " +
                    tolerance,
                "#", column),
            "@", method));
    };
    const std::string all = std::to_string(26 * 17);
    for (const std::string& method : discrete)
        EXPECT_EQ(count_right("x", method, "0"), all) << method;
    for (const std::string& method : continuous) {
        EXPECT_EQ(count_right("f", method, "1e-11"), all) << method;
        // A third has no exact decimal form.
        EXPECT_EQ(count_right("d", method, method == "median_unbiased" ? "1e-12" : "0"), all)
            << method;
    }
}

TEST_F(Definitions, TwoAreTheAggregatesOwn) {
    create_table("r / 7.0::float8 AS x");
    expect_same_rows(
        with(
            "SELECT quantile_disc(x, @, 'Inverted_CDF'), quantile_cont(x, @, 'LINEAR') FROM t GROUP BY g",
            "@", kFractions + "::float8[]"),
        with(
            "SELECT percentile_disc(@) WITHIN GROUP (ORDER BY x), percentile_cont(@) WITHIN GROUP (ORDER BY x) FROM t GROUP BY g",
            "@", kFractions + "::float8[]"));
}

TEST_F(Definitions, ServeFramesFromTheIndex) {
    create_table("r AS x, to_timestamp(q) AS at");
    for (const std::string call :
         {"quantile_cont(x, 0.3, 'hazen')", "quantile_disc(x::text, ARRAY[0.1, 0.5], 'nearest')",
          "quantile_cont(at, 0.9, 'weibull')"}) {
        check_frames(call);
        EXPECT_LE(selections_of("SELECT " + call +
                                " OVER (ORDER BY i ROWS 99 PRECEDING) FROM t WHERE i < 2000")
                      .size(),
                  20U);
    }
}

TEST_F(Definitions, MayDifferBetweenGroupsAndCountFromTheTop) {
    EXPECT_EQ(
        db.lines(
            "SELECT quantile_disc(x, 0.5, m) FROM generate_series(1, 4) AS x, unnest('{higher, lower, NULL}'::text[]) AS m GROUP BY m ORDER BY m"),
        "3\n2\nNULL\n");
    EXPECT_EQ(
        db.value(
            "SELECT quantile_cont(x, 0.25, 'weibull' ORDER BY x DESC) FROM generate_series(1, 5) AS x"),
        "4.5");
}

}  // namespace
}  // namespace support
