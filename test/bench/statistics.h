// The weighted and robust statistics, each with the plain SQL that it replaces.
#pragma once

#include "bench/harness.h"

namespace bench {

struct StatisticQuery {
    std::string name;
    std::string table;
    std::string ours;
    std::string plain_sql;
};

inline std::vector<StatisticQuery> statistic_queries() {
    const std::string weighted =
        "SELECT weighted_quantile_disc(x, #, " + kThree + ") FROM weighted";
    const std::string running_sum =
        "SELECT ARRAY[min(x) FILTER (WHERE up_to >= 0.5 * total), min(x) FILTER (WHERE up_to >= 0.95 * total),"
        " min(x) FILTER (WHERE up_to >= 0.99 * total)]"
        " FROM (SELECT x, sum(#) OVER (ORDER BY x)::float8 AS up_to FROM weighted) AS s,"
        " (SELECT sum(#)::float8 AS total FROM weighted) AS t";
    const std::string median = "percentile_cont(0.5) WITHIN GROUP (ORDER BY ";
    return {
        {"mad", "skewed", "SELECT mad(x) FROM skewed",
         "SELECT " + median + "abs(x - (SELECT " + median + "x) FROM skewed))) FROM skewed"},
        // The cast hides the last bits, which avg does not get right.
        {"trimmed_mean", "skewed", "SELECT trimmed_mean(x, 0.1, 0.9)::real FROM skewed",
         "SELECT avg(x)::real FROM (SELECT x FROM skewed ORDER BY x OFFSET 1000000 LIMIT 8000000) AS s"},
        {"integer_weights", "weighted", with(weighted, "#", "count"),
         with(running_sum, "#", "count")},
        {"float8_weights", "weighted", with(weighted, "#", "volume"),
         with(running_sum, "#", "volume")},
    };
}

}  // namespace bench
