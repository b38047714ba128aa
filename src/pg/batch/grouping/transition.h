// Feeds batches to one transition state of an Agg node, as nodeAgg.c feeds it rows. The functions
// see that node as their caller, so anyone's aggregate works.
#pragma once

#include "pg/aggregates/call_site.h"
#include "pg/batch/expressions/compiler.h"
#include "pg/batch/grouping/distinct_values.h"
#include "pg/batch/grouping/fast_transitions.h"

namespace multiselect {

struct Groups {
    const GroupStates* states;  // of each row's group
    bool is_one;                // whether all rows are known to have the same
};

// In the node's current aggregate context.
void initialize_states(AggState* node, GroupStates states);

// Whether a single row may give a state any size, as with max of a text.
bool may_start_large(const AggStatePerTransData& transition);

class Transition {
  public:
    // Adds the steps for its filter and its arguments.
    Transition(Program& program, Compiler& compiler, AggState* node, int number);

    // For the program's latest slice.
    void advance(Groups groups);

    // The most that a group's state may come to take in the table of groups, as far as we know.
    size_t most_state_bytes() const;

    // Whether it may hold back a group's input.
    bool may_hold_input() const { return distinct_ != nullptr || long_extremes_ != nullptr; }
    // The state for the final function. If the input was held back, the state is made now, in the
    // node's current aggregate context.
    AggStatePerGroupData finish(const AggStatePerGroupData& state) const;

    int number() const { return number_; }
    Aggref* call() const { return transition_.aggref; }
    // Whether it takes the server's function for each row.
    bool is_slow() const {
        return kind_ == Kind::kOther && fast_ == nullptr && distinct_ == nullptr;
    }

  private:
    enum class Kind : uint8_t { kCollect, kCollectWeighted, kCount, kOther };

    NullableDatum argument(size_t index, Row row) const;
    void call_with_arguments(AggStatePerGroupData& state) const;
    void call_function(Row row, AggStatePerGroupData& state) const;
    void call_for_each(Rows rows, Groups groups) const;
    void advance_extremes(Rows rows, Groups groups) const;
    void count(Rows rows, Groups groups) const;
    void collect(Rows rows, Groups groups);
    void collect_weighted(Rows rows, Groups groups) const;
    void collect_records(Rows rows, Groups groups) const;
    template <class Key, class KeyOf>
    void collect_keys(Rows rows, Groups groups, const KeyOf& key_of) const;

    Evaluator& evaluator_;
    AggState* node_;
    int number_;
    AggStatePerTransData& transition_;
    const Selection* passed_;
    std::span<const Step*> arguments_;
    Kind kind_ = Kind::kOther;
    FastTransition fast_;
    DistinctValues* distinct_ = nullptr;  // if so, `arguments_` has only the one that varies
    HeldInput* long_extremes_ = nullptr;  // for min and max of values of variable length, in groups
    CallSite* site_ = nullptr;            // for our own aggregates, from the first row on
};

}  // namespace multiselect
