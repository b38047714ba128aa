// GroupResult turns a group's transition states into its output row, as nodeAgg.c does. It runs the
// final functions (in a partial aggregate, the serialization functions), checks HAVING, and
// evaluates the target list. Aggregation uses it for each finished group.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

class GroupResult {
  public:
    // `accumulators` is indexed like node->pertrans.
    GroupResult(AggState* node, std::span<Accumulator* const> accumulators);

    // Returns the group's output row, or null if HAVING rejects the group. `columns` has the input
    // columns that the group has kept, such as its grouping keys.
    TupleTableSlot* of(GroupStates states, TupleTableSlot* columns);
    // Frees the transition states that were built for the last output row.
    void forget();

  private:
    GroupStates finish_states(GroupStates states);

    AggState* node_;
    std::span<Accumulator* const> accumulators_;
    // The aggregate context for states that are built only when their group is finished (see
    // Accumulator::makes_state_when_finished). Null if no accumulator builds such states.
    ExprContext* late_context_ = nullptr;
    GroupStates finished_ = nullptr;
};

}  // namespace multiselect
