// Builds the tree of Sources (source/source.h) through which Aggregation reads the input plan of
// the batch node.
#pragma once

#include "pg/batch/source/source.h"

namespace multiselect {

// Returns a Source for the output of `node`. `wanted` holds the attribute numbers of the columns to
// fill. Call this only during executor startup, because it compiles expressions.
//
// `may_stand_in` must be false if the plan contains a volatile function. The result is then a
// RowSource, so the server's own nodes evaluate everything row by row.
Source& make_source(PlanState* node, const Bitmapset* wanted, bool may_stand_in);

}  // namespace multiselect
