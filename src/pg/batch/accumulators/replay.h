// The accumulators that hold back a group's rows, and replay them into the server's transition
// function when the group is finished. So only one group at a time has a state, as in a sorted
// plan. Rows are replayed in the order of the call's ORDER BY or DISTINCT, or else as they came.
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
    // For a call with one argument.
    void buffer_value(Datum value, AggStatePerGroupData& kept);
    AggStatePerGroupData make_state(const AggStatePerGroupData& kept) override;

  private:
    void add(Rows rows, Groups groups) override;
    void buffer_slot(AggStatePerGroupData& kept);
    TupleTableSlot* unpack(const Record* record);
    void replay(const TupleTableSlot* row, AggStatePerGroupData& state) const;

    BufferedInput input_{transition()};
    // Our own function may spill the held rows as it collects, so it gets only a sort's copies.
    bool is_own_;
    // A row has a column for each argument. That of a constant is NULL, which takes no room.
    TupleTableSlot* values_;
    TupleTableSlot* tuple_;
    std::span<const Const*> constants_;  // by argument, and null for one that varies
    // If only one argument varies, and is passed by value, its number: a record's key then holds
    // it. Otherwise a MinimalTuple follows the record's header.
    std::optional<size_t> only_word_;
    size_t skipping_arguments_ =
        0;  // the function ignores a row with a NULL in one of the first so many
    InputSort* sort_ = nullptr;
};

// min() or max() of values of any length. A group keeps the server's state for as long as that fits
// the room reserved for it, or the table of groups has memory left.
class LongExtreme final : public Replay {
  public:
    explicit LongExtreme(const Transition& transition)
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
