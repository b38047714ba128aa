// From collected values to a tally, and back.
#pragma once

#include "pg/selection/collected.h"
#include "pg/tally/element.h"

namespace multiselect {

// In the current memory context. The values may have integer weights.
Datum build_tally(const Collected& collected, const TallyElement& element);

// Appends each value with its count as its weight.
void append_tally(Collection& values, ValueType& type, Datum tally);

}  // namespace multiselect
