// The accumulator for a DISTINCT aggregate in which at most one argument is not a constant, such as
// count(DISTINCT x) or string_agg(DISTINCT x, ','). It buffers that argument's values. When the
// group is finished, it passes each distinct value to the transition function once.
#pragma once

#include "pg/batch/accumulators/accumulator.h"
#include "pg/batch/accumulators/buffered_input.h"

namespace multiselect {

// Returns the only argument of a DISTINCT call that is not a constant, or the first argument if all
// are constants. Returns null if several arguments vary.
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
    ValueType* type_ = nullptr;  // null until the first row has been added
    FmgrInfo equality_{};
};

}  // namespace multiselect
