// From collected values to a tally.
#pragma once

#include "pg/selection/collected.h"
#include "pg/tally/element.h"

namespace multiselect {

// In the current memory context. The values may have integer weights.
Datum build_tally(const Collected& collected, const TallyElement& element);

}  // namespace multiselect
