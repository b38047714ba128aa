// The accumulator of our own aggregates, which appends a batch's values to the groups' collections.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

// Null unless the transition is that of an aggregate of ours that does not take tallies.
Accumulator* make_collector(const Transition& transition);

}  // namespace multiselect
