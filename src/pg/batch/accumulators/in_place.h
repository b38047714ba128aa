// The accumulators that keep the server's own state in each group, and update it as rows arrive.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

Accumulator& make_in_place(const Transition& transition);

// Whether this is count(*) or count(x).
bool is_count(const Transition& transition);

}  // namespace multiselect
