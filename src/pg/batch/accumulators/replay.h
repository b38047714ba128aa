// The accumulators that buffer a group's rows (buffered_input.h), and *replay* them when the group
// is finished: only then does the transition function get them. So just one group at a time has a
// transition state, as in a sorted plan. This serves calls with ORDER BY or DISTINCT, and states
// that grow with their input, such as that of array_agg().
//
// Rows are replayed in the order of the call's ORDER BY or DISTINCT, or else in input order.
#pragma once

#include "pg/batch/accumulators/accumulator.h"
#include "pg/batch/accumulators/buffered_input.h"
#include "pg/batch/accumulators/fast_transitions.h"
#include "pg/batch/accumulators/input_sort.h"

namespace multiselect {

class Replay : public Accumulator {
  public:
    explicit Replay(const Transition& transition);

    AggStatePerGroupData start() const override { return kNoState; }
    size_t most_state_bytes() const final { return BufferedInput::kGroupBytes; }
    bool makes_state_when_finished() const final { return true; }
    bool is_slow() const override { return true; }

  protected:
    void buffer_row(Row row, AggStatePerGroupData& kept);
    // Buffers `value` as if it were an input row. The aggregate must have just one argument.
    void buffer_value(Datum value, AggStatePerGroupData& kept);
    AggStatePerGroupData make_state(const AggStatePerGroupData& kept) override;

  private:
    void add(Rows rows, Groups groups) override;
    void buffer_slot(AggStatePerGroupData& kept);
    TupleTableSlot* unpack(const Record* record);
    void replay(const TupleTableSlot* row, AggStatePerGroupData& state) const;

    BufferedInput input_{transition()};
    // True for an aggregate of this extension, or a Citus wrapper around one. Its transition
    // function appends to a Collection, which may spill the buffered rows while we are reading
    // them. So its rows always go through the sort, which copies them, even if the group has only
    // one.
    bool is_own_;
    // Slots for a buffered row, which has a column for each argument. The column of a constant
    // argument is left NULL, so that it takes no space.
    TupleTableSlot* values_;
    TupleTableSlot* tuple_;
    std::span<const Const*> constants_;  // for each argument; null if it is not a constant
    // If just one argument varies and its type is passed by value, this is its index, and a row is
    // stored as a bare Record (values/record.h) with the Datum in `key`. Otherwise a row is stored
    // as a Record followed by a MinimalTuple.
    std::optional<size_t> only_by_value_;
    // The transition function ignores a row that has a NULL among this many leading arguments, so
    // such a row need not be buffered.
    size_t null_skipping_arguments_ = 0;
    InputSort* sort_ = nullptr;
};

// The accumulator for min() or max() of a variable-length type, such as text. A group keeps the
// ordinary transition state for as long as that fits in the space reserved for the group, or the
// hash table has memory left. Otherwise the group switches to buffering its input, which can spill.
class VarlenaMinMax final : public Replay {
  public:
    explicit VarlenaMinMax(const Transition& transition)
        : Replay(transition), fast_(find_fast_transition(transition)) {}

    bool is_slow() const override { return fast_ == nullptr; }

  private:
    void add(Rows rows, Groups groups) override;
    void add_row(Row row, AggStatePerGroupData& kept);
    AggStatePerGroupData make_state(const AggStatePerGroupData& kept) override {
        return BufferedInput::group_in(kept) != nullptr ? Replay::make_state(kept) : kept;
    }

    FastTransition fast_;
};

}  // namespace multiselect
