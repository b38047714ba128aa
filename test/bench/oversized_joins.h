// Joins over the table `families` whose inner side does not fit in a lookup table.
#pragma once

#include "bench/harness.h"

namespace bench {

struct OversizedJoin {
    std::string name;
    std::string query;
};

inline const std::string kHashJoinsOnly = "SET enable_nestloop = off; SET enable_mergejoin = off;";

inline std::vector<OversizedJoin> oversized_joins() {
    const std::string join =
        "SELECT median(x), max(octet_length(name)) FROM families JOIN parents ON id = parent";
    // The planner takes each side of this OR to select 0.5% of the rows.
    return {{"join_just_too_large", join},
            {"join_underestimated", join + " WHERE id % 1 = 0 OR id % 2 = 0"}};
}

}  // namespace bench
