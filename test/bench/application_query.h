// A query with three unchanged percentile_cont calls, as applications write them.
#pragma once

#include "bench/harness.h"

namespace bench {

struct ApplicationQuery {
    std::string name;
    double target;  // as a speed-up over the same SQL without acceleration; 0 for none
    std::string value;
    std::string text;  // with @ in the place of the percentiles of the value
    // Where DuckDB spells them differently.
    std::string duckdb_text = {};
    std::string duckdb_value = {};

    std::string sql() const { return with(text, "@", percentile_calls({0.5, 0.95, 0.99}, value)); }
};

}  // namespace bench
