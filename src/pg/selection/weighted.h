// Selection among values that have weights.
#pragma once

#include "pg/selection/core_runner.h"

namespace multiselect {

// Raises an error if it is past bigint.
Rank check_total_weight(int128 total);

// Raises an error if it is past bigint.
Rank total_integer_weight(const Collected& collected);

// For integer weights, of which `total` is the sum, the ranks are those among the repeated values.
// For others, see rank_for_share.
void select_weighted(CoreRunner& runner, const Collected& collected, Rank total,
                     std::span<const Rank> ranks, funnel::Report<Datum> report);

}  // namespace multiselect
