// A Transition stands for one entry of `pertrans` in the hidden Agg node (see
// grouping/aggregation.h). It has the compiled FILTER and arguments, and calls the transition
// function as nodeAgg.c does. That function sees the Agg node as its caller, so AggCheckCallContext
// works, and with it any user-defined aggregate. Each Accumulator has one Transition.
#pragma once

#include "pg/batch/expressions/compiler.h"
#include "pg/batch/expressions/forms/unpacked_values.h"
#include "pg/batch/versions.h"

namespace multiselect {

// Points to a group's array of transition states, which is indexed like the Agg node's `pertrans`.
using GroupStates = AggStatePerGroupData*;

// The state of a group that has had no input, if the aggregate has no INITCOND.
constexpr AggStatePerGroupData kNoState = {0, true, true};

class Transition {
  public:
    // Adds the steps that evaluate the FILTER and the arguments of node->pertrans[number] to
    // `program`.
    Transition(Program& program, Compiler& compiler, AggState* node, int number);

    AggState* node() const { return node_; }
    int number() const { return number_; }
    AggStatePerTransData& data() const { return data_; }
    Aggref* call() const { return data_.aggref; }
    Evaluator& evaluator() const { return evaluator_; }
    // This tests the aggregate and not its transition function, because a user-defined aggregate
    // may use a built-in function with another INITCOND than our shortcuts assume.
    bool is_built_in() const { return call()->aggfnoid < FirstGenbkiObjectId; }

    // Returns the rows of the Program's latest slice that have passed the FILTER.
    const Selection& passed() const { return *passed_; }
    // The transition function's arguments come first, followed by any expressions that appear only
    // in the call's ORDER BY.
    size_t argument_count() const { return arguments_.size(); }
    Column column(size_t index) const { return arguments_[index]->result; }
    // Returns an argument as an ordinary Datum. Unlike `column`, this materializes an unpacked
    // value (unpacked_values.h) in the current memory context, so the result may last only for this
    // row.
    NullableDatum argument(size_t index, Row row) const {
        NullableDatum datum = column(index).at(row);
        if (arguments_[index]->may_be_unpacked && !datum.isnull)
            datum.value = materialize_value(datum.value);
        return datum;
    }

    // Returns a new group's initial state. The INITCOND is copied into the Agg node's
    // curaggcontext.
    AggStatePerGroupData first_state() const;
    // Returns the argument slots that follow the state. Fill them before calling call_function.
    std::span<NullableDatum> function_arguments() const {
        return {data_.transfn_fcinfo->args + 1, static_cast<size_t>(data_.numTransInputs)};
    }
    // Both functions advance `state` by one row, and must be called in Evaluator::row_context.
    // call_function uses function_arguments() as they are. call_for_row first resets that context,
    // and fills in the arguments from `row`.
    void call_function(AggStatePerGroupData& state) const;
    void call_for_row(Row row, AggStatePerGroupData& state) const {
        evaluator_.reset_row_context();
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

// A strict transition function follows the rules of nodeAgg.c. Rows with a NULL argument are
// skipped. Without an INITCOND, the first value becomes the state. Once the function has returned
// NULL, the state stays NULL.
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
