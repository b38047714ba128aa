#include "pg/batch/grouping/transition.h"

#include "pg/batch/versions.h"

extern "C" {
#include <utils/datum.h>
#include <utils/fmgroids.h>

PGDLLEXPORT Datum multiselect_collect(PG_FUNCTION_ARGS);
PGDLLEXPORT Datum multiselect_collect_weighted(PG_FUNCTION_ARGS);
}

namespace multiselect {
namespace {

Collection& values_of(const AggStatePerGroupData& state) {
    return reinterpret_cast<State*>(DatumGetPointer(state.transValue))->values;
}

Datum copy_into_group(const AggState* node, const AggStatePerTransData& transition, Datum value) {
    return in_context(node->curaggcontext->ecxt_per_tuple_memory, [&] {
        return datumCopy(value, transition.transtypeByVal, transition.transtypeLen);
    });
}

}  // namespace

void initialize_states(AggState* node, GroupStates states) {
    for (const AggStatePerTransData& transition :
         std::span(node->pertrans, static_cast<size_t>(node->numtrans))) {
        const bool is_null = transition.initValueIsNull;
        *states++ = {is_null ? 0 : copy_into_group(node, transition, transition.initValue), is_null,
                     is_null};
    }
}

bool may_start_large(const AggStatePerTransData& transition) {
    if (transition.transtypeLen > 0 && transition.aggtranstype != INTERNALOID) return false;
    // The server's own first states are arrays of sums, and our values lie elsewhere.
    if (transition.aggref->aggfnoid < FirstGenbkiObjectId) return transition.initValueIsNull;
    return transition.transfn.fn_addr != multiselect_collect &&
           transition.transfn.fn_addr != multiselect_collect_weighted;
}

Transition::Transition(Program& program, Compiler& compiler, AggState* node, int number)
    : evaluator_(program.evaluator()),
      node_(node),
      number_(number),
      transition_(node->pertrans[number]),
      passed_(&program.all()),
      arguments_(make_array<const Step*>(static_cast<size_t>(transition_.numTransInputs))),
      columns_(make_array<Column>(arguments_.size())) {
    if (transition_.aggref->aggfilter != nullptr)
        passed_ = &compiler.where(transition_.aggref->aggfilter, *passed_);
    for (size_t i = 0; i < arguments_.size(); ++i)
        arguments_[i] =
            &compiler.value(items_of<TargetEntry>(transition_.aggref->args)[i]->expr, *passed_);
}

void Transition::advance(const GroupStates* states) {
    if (passed_->rows.empty()) return;
    std::ranges::transform(arguments_, columns_.begin(), &Step::result);
    const Batch arguments{columns_.data(), passed_->rows};
    node_->curpertrans = &transition_;
    in_context(evaluator_.row_context(), [&] {
        const Oid function = transition_.transfn_oid;
        const bool weighted = transition_.transfn.fn_addr == multiselect_collect_weighted;
        if (weighted || transition_.transfn.fn_addr == multiselect_collect)
            return collect(arguments, states, weighted);
        // Someone else's aggregate may use these functions with another first state.
        const bool counts = (function == F_INT8INC || function == F_INT8INC_ANY) &&
                            transition_.aggref->aggfnoid < FirstGenbkiObjectId;
        counts ? count(arguments, states) : call_for_each(arguments, states);
    });
    node_->curpertrans = nullptr;
}

// A strict function skips NULL arguments. If it has no first state, the first value becomes that;
// and once its state is NULL, it stays so.
inline void Transition::call_function(const Batch& arguments, Row row,
                                      AggStatePerGroupData& state) const {
    FunctionCallInfo call = transition_.transfn_fcinfo;
    bool any_null = false;
    for (int i = 1; i <= transition_.numTransInputs; ++i) {
        call->args[i] = arguments.column(i).at(row);
        any_null |= call->args[i].isnull;
    }
    if (transition_.transfn.fn_strict) {
        if (any_null) return;
        if (state.noTransValue) {
            state = {copy_into_group(node_, transition_, call->args[1].value), false, false};
            return;
        }
        if (state.transValueIsNull) return;
    }

    const NullableDatum old = call->args[0] = {state.transValue, state.transValueIsNull};
    call->isnull = false;
    Datum result = FunctionCallInvoke(call);
    if (!transition_.transtypeByVal && result != old.value) {
        result = replace_state(node_, &transition_, {result, call->isnull}, old);
        MemoryContextSwitchTo(evaluator_.row_context());
    }
    state.transValue = result;
    state.transValueIsNull = call->isnull;
    evaluator_.forget_row();
}

void Transition::call_for_each(const Batch& arguments, const GroupStates* states) const {
    for (const Row row : arguments.rows) call_function(arguments, row, states[row][number_]);
}

// No scan has enough rows to overflow.
void Transition::count(const Batch& arguments, const GroupStates* states) const {
    const bool* nulls = transition_.numTransInputs > 0 ? arguments.column(1).nulls : nullptr;
    for (const Row row : arguments.rows)
        states[row][number_].transValue += nulls == nullptr || !nulls[row];
}

// The function makes each group's state and checks its request. After that, a key can go straight
// into the collection.
void Transition::collect(const Batch& arguments, const GroupStates* states, bool weighted) const {
    const Row first = arguments.rows.front();
    call_function(arguments, first, states[first][number_]);
    const Batch others = arguments.with_rows(arguments.rows.subspan(1));
    CallSite& site = CallSite::of_transition(transition_.transfn_fcinfo,
                                             weighted ? Input::kValueAndWeight : Input::kValue);
    if (!site.only_appends()) return call_for_each(others, states);
    if (weighted) return collect_weighted(others, states, site);
    const KeyKind kind = site.type().key_kind();
    if (kind == KeyKind::kNone) return collect_records(others, states, site.type());
    with_constant_kind(kind, [&](auto constant) {
        node_->aggstrategy == AGG_PLAIN
            ? collect_keys_of_one_group<constant>(others, states[first][number_])
            : collect_keys<constant>(others, states);
    });
}

template <class Append>
void Transition::append_each(const Batch& arguments, const GroupStates* states,
                             const Append& append) const {
    const Column column = arguments.column(1);
    for (const Row row : arguments.rows) {
        AggStatePerGroupData& state = states[row][number_];
        if (unlikely(state.transValueIsNull)) {
            call_function(arguments, row, state);
        } else if (likely(!column.nulls[row])) {
            append(values_of(state), column.values[row]);
        }
    }
}

void Transition::collect_records(const Batch& arguments, const GroupStates* states,
                                 ValueType& type) const {
    append_each(arguments, states, [&](Collection& values, Datum value) {
        append_value(values, type, value);
        evaluator_.forget_row();
    });
}

void Transition::collect_weighted(const Batch& arguments, const GroupStates* states,
                                  CallSite& site) const {
    const Column values = arguments.column(1);
    const Column weights = arguments.column(2);
    const Oid weight_type = site.weight_type();
    ValueType& type = site.type();
    const bool leaves_garbage = type.layout() == Layout::kRecords;
    for (const Row row : arguments.rows) {
        AggStatePerGroupData& state = states[row][number_];
        if (unlikely(state.transValueIsNull || values.nulls[row])) {
            call_function(arguments, row, state);
            continue;
        }
        append_weighted(values_of(state), type, values.values[row],
                        read_weight(weights.at(row), weight_type));
        if (leaves_garbage) evaluator_.forget_row();
    }
}

template <KeyKind kKind>
void Transition::collect_keys(const Batch& arguments, const GroupStates* states) const {
    append_each(arguments, states, [](Collection& values, Datum value) {
        *static_cast<StoredKey<kKind>*>(values.append(sizeof(StoredKey<kKind>))) =
            static_cast<StoredKey<kKind>>(key_of(kKind, value));
    });
}

template <KeyKind kKind>
void Transition::collect_keys_of_one_group(const Batch& arguments,
                                           AggStatePerGroupData& state) const {
    const Column column = arguments.column(1);
    std::array<StoredKey<kKind>, kBatchRows> keys;
    size_t count = 0;
#pragma GCC unroll 4
    for (const Row row : arguments.rows) {
        keys[count] = static_cast<StoredKey<kKind>>(key_of(kKind, column.values[row]));
        count += !column.nulls[row];
    }
    values_of(state).append_block(std::as_bytes(std::span(keys).first(count)));
}

}  // namespace multiselect
