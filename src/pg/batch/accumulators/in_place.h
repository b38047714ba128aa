// The accumulators that keep the ordinary transition state in each group and update it as rows
// arrive, as nodeAgg.c does. They use a fast form (fast_transitions.h) if there is one.
// make_accumulator falls back on them when no other kind of accumulator applies.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

Accumulator& make_in_place(const Transition& transition);

// Returns whether the aggregate is the built-in count(*) or count(x).
bool is_count(const Transition& transition);

}  // namespace multiselect
