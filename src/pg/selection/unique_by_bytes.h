// Removes the duplicates from a group's collected values (Collected, in collected.h), for DISTINCT
// aggregates and mode(). The functions use a hash set in the workspace that is otherwise used to
// select percentiles. `memory` is their budget in bytes.
//
// Values are compared by their bytes, which is faster than the type's equality function. So two
// values that are equal but stored differently, such as the numerics 1.0 and 1.00, may both be
// visited.
#pragma once

#include "pg/selection/collected.h"

namespace multiselect {

// Visits each distinct value once, and spills to temporary files if the distinct values do not fit
// in `memory`. A pass-by-reference Datum is valid only during its visit.
void visit_unique_by_bytes(const Collected& collected, size_t memory, Callback<Datum> visit);

// Works like visit_unique_by_bytes(), and also passes the number of times that each value occurs.
// Values that are stored as records may have integer weights, which are then added up.
void count_unique_by_bytes(const Collected& collected, size_t memory, Callback<Datum, Rank> visit);

// Visits each distinct value at least once, and writes no temporary files. If the distinct values
// do not fit in `memory`, some are visited more than once.
void visit_with_few_repeats(const Collected& collected, size_t memory, Callback<Datum> visit);

}  // namespace multiselect
