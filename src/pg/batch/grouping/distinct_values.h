// Gives an aggregate with DISTINCT each value once, when its group is finished.
#pragma once

#include "pg/batch/grouping/held_input.h"

namespace multiselect {

// Of a call with DISTINCT: the argument whose values it tells apart. Null unless all others are
// constants.
TargetEntry* distinct_argument(const Aggref* call);

// Starts an Agg node whose calls may have DISTINCT, which it must not know if it hashes.
AggState* init_without_sorting(Agg* plan, EState* query, int flags);

class DistinctValues {
  public:
    // Takes the transition's first state away, so that groups start without one.
    DistinctValues(AggState* node, int number);

    // The real one, or NULL.
    NullableDatum first_state() const { return first_state_; }

    void add(Column values, Rows rows, const GroupStates* states);

    // These leave the group as it is. The first visits each value once, in the call's order; the
    // second does not count NULL.
    void visit_in_order(const AggStatePerGroupData& state, Callback<NullableDatum> visit);
    int64 count(const AggStatePerGroupData& state);

  private:
    void visit_sorted(Collection& values, Callback<NullableDatum> visit);
    bool may_equal_other_bytes(Datum value);

    AggState* node_;
    int number_;
    NullableDatum first_state_;
    const SortGroupClause* order_;
    HeldInput input_;
    FmgrInfo equality_{};
};

}  // namespace multiselect
