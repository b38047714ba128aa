// Feeds batches to one transition state of an Agg node, as nodeAgg.c feeds it rows. The functions
// see that node as their caller, so anyone's aggregate works.
#pragma once

#include "pg/aggregates/call_site.h"
#include "pg/batch/expressions/compiler.h"

extern "C" {
#include <executor/nodeAgg.h>
}

namespace multiselect {

// A group's states, one for each of the node's transitions.
using GroupStates = AggStatePerGroupData*;

// In the node's current aggregate context.
void initialize_states(AggState* node, GroupStates states);

// Whether a single row may give a state any size, as with max of a text.
bool may_start_large(const AggStatePerTransData& transition);

class Transition {
  public:
    // Adds the steps for its filter and its arguments.
    Transition(Program& program, Compiler& compiler, AggState* node, int number);

    // For the program's latest slice. states[row] has the states of each row's group.
    void advance(const GroupStates* states);

  private:
    void call_function(const Batch& arguments, Row row, AggStatePerGroupData& state) const;
    void call_for_each(const Batch& arguments, const GroupStates* states) const;
    void count(const Batch& arguments, const GroupStates* states) const;
    void collect(const Batch& arguments, const GroupStates* states, bool weighted) const;
    void collect_weighted(const Batch& arguments, const GroupStates* states, CallSite& site) const;
    template <class Append>
    void append_each(const Batch& arguments, const GroupStates* states, const Append& append) const;
    void collect_records(const Batch& arguments, const GroupStates* states, ValueType& type) const;
    template <KeyKind kKind>
    void collect_keys(const Batch& arguments, const GroupStates* states) const;
    template <KeyKind kKind>
    void collect_keys_of_one_group(const Batch& arguments, AggStatePerGroupData& state) const;

    Evaluator& evaluator_;
    AggState* node_;
    int number_;
    AggStatePerTransData& transition_;
    const Selection* passed_;
    std::span<const Step*> arguments_;
    std::span<Column> columns_;
};

}  // namespace multiselect
