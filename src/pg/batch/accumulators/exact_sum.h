// The accumulator for sum() and avg() of numeric and bigint. A group keeps its running sum in a
// machine integer, with a scale for numeric. That sum is passed to the server's transition function
// as a single value whenever it would overflow, and when the group is finished. So the server's own
// code produces the result, its scale, and the partial state that a parallel worker sends.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

// Returns null unless the aggregate is the built-in sum() or avg() of numeric or bigint.
Accumulator* make_exact_sum(const Transition& transition);

}  // namespace multiselect
