// mad, trimmed_mean and winsorized_mean, against plain SQL.
#include "server/aggregates/every_plan_test.h"

namespace support {
namespace {

class Robust : public EveryPlanTest {};

TEST_F(Robust, MadIsTheMedianDistanceFromTheMedian) {
    create_table(
        "nullif(r % 9000, 5) AS n, (r - 5e5)::real / 7::real AS f, round(r / 7.0, 2) AS d, r * interval '1.5 seconds' AS span,"
        " date '2000-01-01' + r % 999 AS day, time '00:00' + r * interval '80 ms' AS tm, to_timestamp(r * 7.1) AS at");
    const Row columns = {"n", "f", "d", "span", "day", "tm", "at"};
    std::string calls = "count(*) AS size";
    for (const std::string& column : columns) calls += with(", mad(#) AS #", "#", column);
    compute(calls);
    for (const std::string& column : columns) {
        const std::string median =
            column == "d" ? "median(@)" : "percentile_cont(0.5) WITHIN GROUP (ORDER BY @)";
        expect_same_rows(
            "SELECT g, " + column + " FROM ours",
            with(
                "SELECT g, " + with(median, "@", "greatest(# - m, m - #)") +
                    " FROM t JOIN (SELECT g, median(#) AS m FROM t GROUP BY g) AS medians USING (g) GROUP BY g",
                "#", column));
    }
    check_frames("mad(n)");
}

TEST_F(Robust, MeansKeepTheRanksBetweenTheirBounds) {
    // The floats are small integers times powers of two, which numeric holds exactly.
    create_table(
        "nullif(r % 50, 5) AS n, (r - 500000) * 18000000000000 AS big, round(r / 7.0, 2) AS d, make_interval(r % 3, days => q % 9, secs => r / 100.0) AS span,"
        " (r % 1999 - 999) * 2::float8 ^ (q % 80 - 20) AS f, (r % 1999 - 999) * round(2, 30) ^ (q % 80 - 20) AS exact");
    const Row columns = {"n", "big", "d", "span", "f"};
    for (const auto& [low, high] : {std::pair{"0.1", "0.9"}, {"0", "0.28"}, {"0.5", "0.5"}}) {
        const auto bounded = [&, low = low, high = high](const std::string& text) {
            return with(with(text, "LOW", low), "HIGH", high);
        };
        std::string calls = "count(*) AS size";
        for (const std::string& column : columns)
            calls +=
                with(", trimmed_mean(#, LOW, HIGH) AS t_#, winsorized_mean(#, LOW, HIGH) AS w_#",
                     "#", column);
        compute(bounded(calls));
        for (const std::string& column : columns) {
            SCOPED_TRACE(bounded(column + " from LOW to HIGH"));
            const std::string mean =
                column == "f" ? "(round(sum(@), 120) / nullif(count(@), 0))::float8" : "avg(@)";
            expect_same_rows(
                with("SELECT g, t_#, w_# FROM ours WHERE t_# IS NOT NULL OR w_# IS NOT NULL", "#",
                     column),
                bounded(with(R"(
                    WITH ranked AS (
                        SELECT g, # AS x, row_number() OVER (PARTITION BY g ORDER BY #) AS k, count(*) OVER (PARTITION BY g) AS n
                        FROM t WHERE # IS NOT NULL
                    ), marked AS (
                        SELECT g, x, CASE WHEN k BETWEEN floor(n * LOW) + 1 AND ceil(n * HIGH) THEN x END AS kept FROM ranked
                    ), moved AS (
                        SELECT g, kept, greatest(least(x, max(kept) OVER w), min(kept) OVER w) AS x FROM marked WINDOW w AS (PARTITION BY g))
                    SELECT g, )",
                             "#", column == "f" ? "exact" : column)) +
                    with(mean, "@", "kept") + ", " + with(mean, "@", "x") +
                    " FROM moved GROUP BY g HAVING count(kept) > 0");
        }
    }
    check_frames("trimmed_mean(f, 0.2, 0.7)");
    check_frames("winsorized_mean(d, 0.2, 0.7)");
}

TEST_F(Robust, MeansDoNotDependOnWhichOfEqualValuesComesFirst) {
    create_table(
        "round(r % 5, q % 30) AS d, make_interval(days => r % 5 * (q % 2), hours => 24 * (r % 5) * (1 - q % 2)) AS span");
    compute("trimmed_mean(d, 0.3, 0.7) AS a, winsorized_mean(span, 0.3, 0.7) AS b");
}

TEST_F(Robust, MadIsExactForAllOfBigint) {
    EXPECT_EQ(
        db.value("SELECT mad(1790000000000000000 + x) FROM unnest('{0,10,30,70,100}'::int[]) AS x"),
        "30");
    db.run(R"(
        CREATE TABLE large AS
        SELECT g, CASE g % 3 WHEN 0 THEN 9223372036854775807 - r WHEN 1 THEN -9223372036854775808 + r
                             ELSE (9223372036854775807 - r) * (1 - 2 * (random() < 0.5)::int) END AS x
        FROM generate_series(1, 300) AS g, LATERAL (SELECT (random() * 9999)::int AS r FROM generate_series(0, g % 8)) AS s)");
    const std::string oracle = "SELECT g, mad(x::numeric)::float8 FROM large GROUP BY g";
    expect_same_rows("SELECT g, mad(x) FROM large GROUP BY g", oracle);
    expect_same_rows(
        "SELECT g, mad(x) FROM (SELECT g, tally(x) AS x FROM large GROUP BY g) AS s GROUP BY g",
        oracle);
}

}  // namespace
}  // namespace support
