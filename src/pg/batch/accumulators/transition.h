// One transition state of the hidden Agg node: its compiled FILTER and arguments, and the way to
// call its function as nodeAgg.c does. The function sees that node as its caller, so anyone's
// aggregate works.
#pragma once

#include "pg/batch/expressions/compiler.h"
#include "pg/batch/expressions/forms/unpacked_values.h"
#include "pg/batch/versions.h"

namespace multiselect {

// A group's states, one for each of the node's transitions.
using GroupStates = AggStatePerGroupData*;

// The state of a group that has had no input, if the aggregate has no INITCOND.
constexpr AggStatePerGroupData kNoState = {0, true, true};

class Transition {
  public:
    // Adds the steps for its filter and its arguments.
    Transition(Program& program, Compiler& compiler, AggState* node, int number);

    AggState* node() const { return node_; }
    int number() const { return number_; }
    AggStatePerTransData& data() const { return data_; }
    Aggref* call() const { return data_.aggref; }
    Evaluator& evaluator() const { return evaluator_; }
    // Someone else's aggregate may use the server's functions with another first state.
    bool is_built_in() const { return call()->aggfnoid < FirstGenbkiObjectId; }

    // The rows of the program's latest slice that have passed the filter.
    const Selection& passed() const { return *passed_; }
    // The function's arguments, and then those that are there only to be sorted by.
    size_t argument_count() const { return arguments_.size(); }
    Column column(size_t index) const { return arguments_[index]->result; }
    // In the server's form, which may be garbage of the row.
    NullableDatum argument(size_t index, Row row) const {
        NullableDatum datum = column(index).at(row);
        if (arguments_[index]->may_be_unpacked && !datum.isnull)
            datum.value = server_value(datum.value);
        return datum;
    }

    // In the node's current aggregate context.
    AggStatePerGroupData first_state() const;
    // Where the function's arguments go, for `call_function`.
    std::span<NullableDatum> function_arguments() const {
        return {data_.transfn_fcinfo->args + 1, static_cast<size_t>(data_.numTransInputs)};
    }
    // Both are to be called in the evaluator's row context.
    void call_function(AggStatePerGroupData& state) const;
    void call_for_row(Row row, AggStatePerGroupData& state) const {
        evaluator_.forget_row();
        size_t index = 0;
        for (NullableDatum& next : function_arguments()) next = argument(index++, row);
        call_function(state);
    }

  private:
    Datum copy_into_group(Datum value) const;

    Evaluator& evaluator_;
    AggState* node_;
    int number_;
    AggStatePerTransData& data_;
    const Selection* passed_;
    std::span<const Step*> arguments_;
};

// A strict function skips NULL arguments. If it has no first state, the first value becomes that;
// and once its state is NULL, it stays so.
inline void Transition::call_function(AggStatePerGroupData& state) const {
    FunctionCallInfo function = data_.transfn_fcinfo;
    if (data_.transfn.fn_strict) {
        if (std::ranges::any_of(function_arguments(), &NullableDatum::isnull)) return;
        if (state.noTransValue) {
            state = {copy_into_group(function->args[1].value), false, false};
            return;
        }
        if (state.transValueIsNull) return;
    }

    const NullableDatum old = function->args[0] = {state.transValue, state.transValueIsNull};
    function->isnull = false;
    Datum result = FunctionCallInvoke(function);
    if (!data_.transtypeByVal && result != old.value) {
        result = replace_state(node_, &data_, {result, function->isnull}, old);
        MemoryContextSwitchTo(evaluator_.row_context());
    }
    state.transValue = result;
    state.transValueIsNull = function->isnull;
}

}  // namespace multiselect
