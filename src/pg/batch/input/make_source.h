// Makes the sources for a part of a plan.
#pragma once

#include "pg/batch/source/source.h"

namespace multiselect {

// For the wanted columns of a node's output. Unless `may_read_ahead`, which a volatile function in
// the plan forbids, it only collects the node's rows. To be called when the executor starts.
Source& make_source(PlanState* node, const Bitmapset* wanted, bool may_read_ahead);

}  // namespace multiselect
