// The accumulator for the extension's own aggregates, such as quantile_cont and median. It appends
// a batch's values directly to the Collection in each group's State (aggregates/state.h), which
// saves a call of the transition function for nearly every row.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

// Returns null if the aggregate is not one of ours, or if its input is a tally.
Accumulator* make_collector(const Transition& transition);

}  // namespace multiselect
