// The queries of a dashboard over the table `requests`.
#pragma once

#include "bench/harness.h"

namespace bench {

struct DashboardQuery {
    std::string name;
    std::string text;  // with @ in the place of the percentiles, or of the sum
    double target;     // as a share of the time with the sum
    double target_without_node = 0;
    std::string percentiles = percentile_calls({0.5, 0.95, 0.99}, "ms");
    std::string sum = "sum(ms)";
};

inline std::vector<DashboardQuery> dashboard_queries() {
    return {
        {"filtered", "SELECT @ FROM requests WHERE at >= '2026-01-08' AND status = 200", 0.55},
        // The cast hides the last bits of the mean, which depend on the order in which a plan adds.
        {"by_service",
         "SELECT service, count(*), avg(ms)::real, max(ms), @ FROM requests GROUP BY 1", 0.5},
        {"by_day", "SELECT at::date, count(*), @ FROM requests GROUP BY 1", 0.35, 1.3},
        {"by_hour_service",
         "SELECT date_trunc('hour', at), service, count(*), @ FROM requests GROUP BY 1, 2", 0.35,
         1.5},
        {"by_account", "SELECT account, count(*), @ FROM requests GROUP BY 1", 0.5},
        {"joined", "SELECT plan, @ FROM requests JOIN accounts USING (account) GROUP BY 1", 1.05},
        {"numeric", "SELECT @ FROM requests", 0.6, 0,
         "quantile_cont(price, " + kThree + ")::numeric(8, 2)[]", "sum(price)"},
    };
}

}  // namespace bench
