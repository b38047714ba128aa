// An accumulator takes the rows of a batch into one transition state of each row's group. Its kinds
// differ in what they keep for a group until the final function wants the state.
#pragma once

#include "pg/batch/accumulators/transition.h"

namespace multiselect {

struct Groups {
    const GroupStates* states;  // of each row's group
    bool is_one;                // whether all rows are known to have the same
};

class Accumulator {
  public:
    explicit Accumulator(const Transition& transition) : transition_(transition) {}

    const Transition& transition() const { return transition_; }

    // What a new group keeps. It is made in the node's current aggregate context.
    virtual AggStatePerGroupData start() const { return transition_.first_state(); }
    // The most that this may come to take in the table of groups, as far as we know.
    virtual size_t most_state_bytes() const = 0;

    // For the program's latest slice.
    void advance(Groups groups) {
        const Rows rows = transition_.passed().rows;
        if (!rows.empty()) as_caller([&] { add(rows, groups); });
    }

    // Whether a group keeps something else than the state that the final function takes.
    virtual bool makes_state_when_finished() const { return false; }
    // That state, made in the node's current aggregate context. The group stays as it is, for a
    // rescan may read it again.
    AggStatePerGroupData finish(const AggStatePerGroupData& kept) {
        AggStatePerGroupData state{};
        as_caller([&] { state = make_state(kept); });
        return state;
    }

    // For EXPLAIN: whether it calls the server's function for each row.
    virtual bool is_slow() const { return false; }

  protected:
    ~Accumulator() = default;

    AggStatePerGroupData& state_of(Groups groups, Row row) const {
        return groups.states[row][transition_.number()];
    }

  private:
    // Both run in the evaluator's row context. There is at least one row.
    virtual void add(Rows rows, Groups groups) = 0;
    virtual AggStatePerGroupData make_state(const AggStatePerGroupData& kept) { return kept; }

    template <class Work>
    void as_caller(const Work& work) {
        transition_.node()->curpertrans = &transition_.data();
        in_context(transition_.evaluator().row_context(), work);
        transition_.evaluator().forget_row();
        transition_.node()->curpertrans = nullptr;
    }

    Transition transition_;
};

// Chooses the kind that suits the node's transition of that number.
Accumulator& make_accumulator(Program& program, Compiler& compiler, AggState* node, int number);

}  // namespace multiselect
