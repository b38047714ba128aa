// The accumulator of a call with DISTINCT in which one argument varies. It collects the values, and
// gives the transition function each once when the group is finished.
#pragma once

#include "pg/batch/accumulators/accumulator.h"
#include "pg/batch/accumulators/buffered_input.h"

namespace multiselect {

// Of a call with DISTINCT: the argument whose values it tells apart. Null unless all others are
// constants.
TargetEntry* distinct_argument(const Aggref* call);

class DistinctValues final : public Accumulator {
  public:
    explicit DistinctValues(const Transition& transition);

    AggStatePerGroupData start() const override { return kNoState; }
    size_t most_state_bytes() const override { return BufferedInput::kGroupBytes; }
    bool makes_state_when_finished() const override { return true; }

  private:
    void add(Rows rows, Groups groups) override;
    AggStatePerGroupData make_state(const AggStatePerGroupData& kept) override;
    void replay(BufferedInput::Group& group, AggStatePerGroupData& state);
    int64 count(Collection& values);
    void visit_sorted(Collection& values, Callback<NullableDatum> visit);

    const TargetEntry* varying_;
    const SortGroupClause* order_;
    Oid collation_;
    BufferedInput input_{transition()};
    ValueType* type_ = nullptr;  // from the first row on
    FmgrInfo equality_{};
};

}  // namespace multiselect
