// The accumulator for sum() and avg() of numeric and bigint. A group keeps a machine integer and a
// scale. The server's state gets that sum before it would overflow and when the group is finished,
// so the result, its scale and the state that a worker sends are the server's own.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

// Null for any other aggregate.
Accumulator* make_exact_sum(const Transition& transition);

}  // namespace multiselect
