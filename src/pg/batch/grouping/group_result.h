// Turns a group's states into its output row, as nodeAgg.c does.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

class GroupResult {
  public:
    // The accumulators are in the order of their transitions' numbers.
    GroupResult(AggState* node, std::span<Accumulator* const> accumulators);

    // `columns` has the input columns that the group has kept. Returns null if HAVING rejects it.
    TupleTableSlot* of(GroupStates states, TupleTableSlot* columns);
    // Frees what the last row needed.
    void forget();

  private:
    GroupStates finish_states(GroupStates states);

    AggState* node_;
    std::span<Accumulator* const> accumulators_;
    // For the states that are made only when their group is finished. Null without any.
    ExprContext* late_context_ = nullptr;
    GroupStates finished_ = nullptr;
};

}  // namespace multiselect
