// The values of a collection without their repeats, in the memory for a selection.
//
// Values are told apart by their bytes, which is quick. So equal ones may both come if they are
// stored differently, as 1.0 and 1.00 are.
#pragma once

#include "pg/selection/collected.h"

namespace multiselect {

// Visits each once. One that is passed by reference lasts only for its visit.
void visit_unique_by_bytes(const Collected& collected, size_t memory, Callback<Datum> visit);

// The same, with how often each is there. Records may have integer weights.
void count_unique_by_bytes(const Collected& collected, size_t memory, Callback<Datum, Rank> visit);

// Needs no files, but lets some repeats through if the different values do not fit.
void visit_with_few_repeats(const Collected& collected, size_t memory, Callback<Datum> visit);

}  // namespace multiselect
