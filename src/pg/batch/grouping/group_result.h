// Turns a group's states into its output row, as nodeAgg.c does.
#pragma once

#include "pg/batch/grouping/transition.h"

namespace multiselect {

// `columns` has the input columns that the group has kept. Returns null if HAVING rejects it.
TupleTableSlot* group_result(AggState* node, GroupStates states, TupleTableSlot* columns);

}  // namespace multiselect
