// Turns a group's states into its output row, as nodeAgg.c does.
#pragma once

#include "pg/batch/grouping/transition.h"

namespace multiselect {

class GroupResult {
  public:
    GroupResult(AggState* node, const List* transitions);

    // `columns` has the input columns that the group has kept. Returns null if HAVING rejects it.
    TupleTableSlot* of(GroupStates states, TupleTableSlot* columns);
    // Frees what the last row needed.
    void forget();

  private:
    GroupStates with_distinct_states(GroupStates states);

    AggState* node_;
    const List* transitions_;
    // Where the aggregates whose input was held back have their states, for one group. Null without
    // any.
    ExprContext* distinct_context_ = nullptr;
    GroupStates finished_ = nullptr;
};

}  // namespace multiselect
