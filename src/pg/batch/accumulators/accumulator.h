// An *accumulator* feeds the rows of a batch into one transition state of each row's group.
// Aggregation (grouping/aggregation.h) has one for each entry of the Agg node's `pertrans`.
//
// The subclasses differ in what they keep for a group until the final function needs the state: the
// transition state itself, a cheaper stand-in for it, or the group's buffered input. "Accumulators"
// in docs/batch-design.md lists them.
#pragma once

#include "pg/batch/accumulators/transition.h"

namespace multiselect {

// The groups to which the rows of a batch belong, in one grouping set.
struct Groups {
    const GroupStates* states;  // states[row] is the transition states of that row's group
    bool is_one;                // true if all rows are known to be in the same group
};

class Accumulator {
  public:
    explicit Accumulator(const Transition& transition) : transition_(transition) {}

    const Transition& transition() const { return transition_; }

    // Returns what a new group keeps at first. Any memory for it comes from the Agg node's
    // curaggcontext.
    virtual AggStatePerGroupData start() const { return transition_.first_state(); }
    // Returns our best estimate of the most memory that this accumulator will need for one group,
    // not counting values that can spill. GroupTable reserves that much for each new group.
    virtual size_t most_state_bytes() const = 0;

    // Adds those rows of the Program's latest slice that pass the aggregate's FILTER.
    void advance(Groups groups) {
        const Rows rows = transition_.passed().rows;
        if (!rows.empty()) in_transition_context([&] { add(rows, groups); });
    }

    // Returns true if what a group keeps is not the transition state that the final function takes,
    // so that `finish` must be called first.
    virtual bool makes_state_when_finished() const { return false; }
    // Builds the transition state from what the group has kept, in the Agg node's curaggcontext.
    // The group is left unchanged, because a rescan may read it again.
    AggStatePerGroupData finish(const AggStatePerGroupData& kept) {
        AggStatePerGroupData state{};
        in_transition_context([&] { state = make_state(kept); });
        return state;
    }

    // Returns true if every row goes through Transition::call_function. EXPLAIN then lists the
    // aggregate under "Row by Row".
    virtual bool is_slow() const { return false; }

  protected:
    ~Accumulator() = default;

    AggStatePerGroupData& state_of(Groups groups, Row row) const {
        return groups.states[row][transition_.number()];
    }

  private:
    // `add` and `make_state` run in Evaluator::row_context, a scratch context. `add` always gets at
    // least one row.
    virtual void add(Rows rows, Groups groups) = 0;
    virtual AggStatePerGroupData make_state(const AggStatePerGroupData& kept) { return kept; }

    template <class Work>
    void in_transition_context(const Work& work) {
        transition_.node()->curpertrans = &transition_.data();
        in_context(transition_.evaluator().row_context(), work);
        transition_.evaluator().reset_row_context();
        transition_.node()->curpertrans = nullptr;
    }

    Transition transition_;
};

// Creates the kind of accumulator that suits node->pertrans[number], and adds the steps for the
// aggregate's FILTER and arguments to `program`.
Accumulator& make_accumulator(Program& program, Compiler& compiler, AggState* node, int number);

}  // namespace multiselect
