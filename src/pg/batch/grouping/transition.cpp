#include "pg/batch/grouping/transition.h"

#include "pg/aggregates/own_objects.h"
#include "pg/batch/expressions/forms/arguments.h"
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

AggStatePerGroupData first_state(const AggState* node, const AggStatePerTransData& transition,
                                 NullableDatum value) {
    return {value.isnull ? 0 : copy_into_group(node, transition, value.value), value.isnull,
            value.isnull};
}

}  // namespace

void initialize_states(AggState* node, GroupStates states) {
    for (const AggStatePerTransData& transition :
         std::span(node->pertrans, static_cast<size_t>(node->numtrans))) {
        *states++ =
            first_state(node, transition, {transition.initValue, transition.initValueIsNull});
    }
}

bool may_start_large(const AggStatePerTransData& transition) {
    if (transition.aggref->aggdistinct != NIL) return false;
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
      fast_(find_fast_transition(transition_)) {
    const Oid function = transition_.transfn_oid;
    if (transition_.transfn.fn_addr == multiselect_collect) kind_ = Kind::kCollect;
    if (transition_.transfn.fn_addr == multiselect_collect_weighted) kind_ = Kind::kCollectWeighted;
    // Someone else's aggregate may use these functions with another first state.
    if ((function == F_INT8INC || function == F_INT8INC_ANY) &&
        call()->aggfnoid < FirstGenbkiObjectId)
        kind_ = Kind::kCount;

    if (transition_.aggref->aggfilter != nullptr)
        passed_ = &compiler.where(transition_.aggref->aggfilter, *passed_);
    if (call()->aggdistinct != NIL) {
        distinct_ = make<DistinctValues>(CurrentMemoryContext, node, number);
        arguments_ = arguments_.first(1);
        arguments_[0] = &compiler.server_value(distinct_argument(call())->expr, *passed_);
        return;
    }
    if (const Oid order = transition_.transtypeLen < 0 && node->aggstrategy == AGG_HASHED
                              ? order_of_extreme(call()->aggfnoid)
                              : InvalidOid;
        OidIsValid(order)) {
        long_extremes_ = make<HeldInput>(CurrentMemoryContext, node, number,
                                         linitial_node(TargetEntry, call()->args)->expr, order);
    }
    for (size_t i = 0; i < arguments_.size(); ++i)
        arguments_[i] =
            &compiler.value(items_of<TargetEntry>(transition_.aggref->args)[i]->expr, *passed_);
}

size_t Transition::most_state_bytes() const {
    if (may_hold_input()) return HeldInput::kGroupBytes;
    if (is_own_function(transition_.transfn_oid)) return ExecutorNode::most_state_bytes(call());
    if (transition_.aggtranstype == INTERNALOID) return tuning::kInternalStateBytes;
    if (transition_.transtypeByVal) return 0;
    const size_t size = transition_.initValueIsNull
                            ? static_cast<size_t>(std::max<int>(0, transition_.transtypeLen))
                            : datumGetSize(transition_.initValue, false, transition_.transtypeLen);
    return chunk_bytes(size);
}

void Transition::advance(Groups groups) {
    const Rows rows = passed_->rows;
    if (rows.empty()) return;
    if (kind_ == Kind::kCount && distinct_ == nullptr) return count(rows, groups);
    node_->curpertrans = &transition_;
    in_context(evaluator_.row_context(), [&] {
        if (distinct_ != nullptr) return distinct_->add(arguments_[0]->result, rows, groups.states);
        if (kind_ != Kind::kOther) return collect(rows, groups);
        if (long_extremes_ != nullptr) return advance_extremes(rows, groups);
        if (fast_ == nullptr) return call_for_each(rows, groups);
        const auto decline = [&](Row row) { call_function(row, groups.states[row][number_]); };
        fast_({arguments_[0]->result, groups.states, number_, transition_.transfn_fcinfo, decline},
              rows);
    });
    evaluator_.forget_row();
    node_->curpertrans = nullptr;
}

// In the server's form, which may be garbage of the row.
inline NullableDatum Transition::argument(size_t index, Row row) const {
    NullableDatum datum = arguments_[index]->result.at(row);
    if (arguments_[index]->may_hold && !datum.isnull) datum.value = server_value(datum.value);
    return datum;
}

// A strict function skips NULL arguments. If it has no first state, the first value becomes that;
// and once its state is NULL, it stays so.
inline void Transition::call_with_arguments(AggStatePerGroupData& state) const {
    FunctionCallInfo call = transition_.transfn_fcinfo;
    if (transition_.transfn.fn_strict) {
        if (std::any_of(call->args + 1, call->args + call->nargs,
                        [](NullableDatum argument) { return argument.isnull; }))
            return;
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
}

inline void Transition::call_function(Row row, AggStatePerGroupData& state) const {
    evaluator_.forget_row();
    for (size_t i = 0; i < arguments_.size(); ++i)
        transition_.transfn_fcinfo->args[i + 1] = argument(i, row);
    call_with_arguments(state);
}

AggStatePerGroupData Transition::finish(const AggStatePerGroupData& state) const {
    if (long_extremes_ != nullptr && HeldInput::group_in(state) != nullptr) {
        AggStatePerGroupData real = first_state(node_, transition_, {0, true});
        scan_values(
            long_extremes_->with_memory(HeldInput::group_in(state)->values), [&](ValueBatch batch) {
                for (const Datum value : batch.values) {
                    transition_.transfn_fcinfo->args[1] = {value, false};
                    in_context(evaluator_.row_context(), [&] { call_with_arguments(real); });
                    evaluator_.forget_row();
                }
            });
        return real;
    }
    if (distinct_ == nullptr) return state;
    if (kind_ == Kind::kCount) return {Int64GetDatum(distinct_->count(state)), false, false};
    AggStatePerGroupData real = first_state(node_, transition_, distinct_->first_state());
    const TargetEntry* varying = distinct_argument(call());
    node_->curpertrans = &transition_;
    distinct_->visit_in_order(state, [&](NullableDatum value) {
        NullableDatum* next = transition_.transfn_fcinfo->args;
        for (const TargetEntry* argument : items_of<TargetEntry>(call()->args)) {
            const auto* constant = reinterpret_cast<const Const*>(argument->expr);
            *++next = argument == varying
                          ? value
                          : NullableDatum{constant->constvalue, constant->constisnull};
        }
        in_context(evaluator_.row_context(), [&] { call_with_arguments(real); });
    });
    node_->curpertrans = nullptr;
    return real;
}

void Transition::call_for_each(Rows rows, Groups groups) const {
    for (const Row row : rows) call_function(row, groups.states[row][number_]);
}

// A state that has outgrown the room reserved for it stays only while the table of groups has
// memory left. Otherwise it is held back, as the first of its group's remaining input.
void Transition::advance_extremes(Rows rows, Groups groups) const {
    MemoryContext table = node_->curaggcontext->ecxt_per_tuple_memory;
    for (const Row row : rows) {
        AggStatePerGroupData& state = groups.states[row][number_];
        if (HeldInput::Group* held = HeldInput::group_in(state); unlikely(held != nullptr)) {
            evaluator_.forget_row();
            if (const NullableDatum value = argument(0, row); !value.isnull)
                append_value(held->values, long_extremes_->type(), value.value);
            continue;
        }
        const Datum old = state.transValue;
        call_function(row, state);
        const Datum value = state.transValue;
        if (value == old || chunk_bytes(datumGetSize(value, false, -1)) <= HeldInput::kGroupBytes ||
            table->mem_allocated <= get_hash_memory_limit())
            continue;
        append_value(long_extremes_->hold(state).values, long_extremes_->type(), value);
        pfree(DatumGetPointer(value));
    }
}

// No scan has enough rows to overflow.
void Transition::count(Rows rows, Groups groups) const {
    const bool* nulls = arguments_.empty() ? nullptr : arguments_[0]->result.nulls;
    const auto counts = [nulls](Row row) { return nulls == nullptr || !nulls[row]; };
    if (groups.is_one) {
        groups.states[rows.front()][number_].transValue +=
            static_cast<Datum>(std::ranges::count_if(rows, counts));
        return;
    }
    const int number = number_;
    for (const Row row : rows) groups.states[row][number].transValue += counts(row);
}

// The function makes each group's state and checks its request. After that, a key can go straight
// into the collection.
void Transition::collect(Rows rows, Groups groups) {
    AggStatePerGroupData& first = groups.states[rows.front()][number_];
    if (first.transValueIsNull) {
        call_function(rows.front(), first);
        site_ = &reinterpret_cast<State*>(DatumGetPointer(first.transValue))->site();
        rows = rows.subspan(1);
    }
    if (rows.empty() || !site_->only_appends()) return call_for_each(rows, groups);
    if (kind_ == Kind::kCollectWeighted) return collect_weighted(rows, groups);
    const KeyKind kind = site_->first_type().key_kind();
    if (kind == KeyKind::kNone) return collect_records(rows, groups);
    if (kind == KeyKind::kInterval) {
        return collect_keys<int64>(rows, groups, [](Datum value) {
            return IntervalKey::encode(*DatumGetIntervalP(value));
        });
    }
    if (kind == KeyKind::kNumeric) {
        return collect_keys<int64>(
            rows, groups, [](Datum value) __attribute__((flatten)) {
                const Maybe<ShortNumeric> number = read_argument<ShortNumeric>(value);
                return number ? NumericKey::encode(*number) : std::nullopt;
            });
    }
    with_constant_kind(kind, [&](auto constant) {
        collect_keys<StoredKey<constant>>(rows, groups,
                                          [&](Datum value) { return key_of(constant, value); });
    });
}

void Transition::collect_records(Rows rows, Groups groups) const {
    for (const Row row : rows) {
        AggStatePerGroupData& state = groups.states[row][number_];
        if (unlikely(state.transValueIsNull)) {
            call_function(row, state);
        } else if (const NullableDatum value = argument(0, row); !value.isnull) {
            append_value(values_of(state), site_->type(), value.value);
            evaluator_.forget_row();
        }
    }
}

void Transition::collect_weighted(Rows rows, Groups groups) const {
    const Oid weight_type = site_->weight_type();
    ValueType& type = site_->type();
    const Column values = arguments_[0]->result;
    const Column weights = arguments_[1]->result;
    const bool leaves_garbage = type.layout() == Layout::kRecords;
    for (const Row row : rows) {
        AggStatePerGroupData& state = groups.states[row][number_];
        if (unlikely(state.transValueIsNull || values.nulls[row])) {
            call_function(row, state);
        } else if (leaves_garbage) {
            append_weighted(values_of(state), type, argument(0, row).value,
                            read_weight(argument(1, row), weight_type));
            evaluator_.forget_row();
        } else {
            append_weighted(values_of(state), type, values.values[row],
                            read_weight(weights.at(row), weight_type));
        }
    }
}

// If `key_of` returns a Maybe, the keys are compact ones. A value may then have none, and a
// group may have turned to records.
template <class Key, class KeyOf>
void Transition::collect_keys(Rows rows, Groups groups, const KeyOf& key_of) const {
    constexpr bool kAreCompact = !std::is_integral_v<decltype(key_of(0))>;
    const auto takes_keys = [](const AggStatePerGroupData& state) {
        return !state.transValueIsNull &&
               (!kAreCompact || values_of(state).store().layout() != Layout::kRecords);
    };
    const Column column = arguments_[0]->result;
    const int number = number_;
    if (const AggStatePerGroupData& state = groups.states[rows.front()][number];
        groups.is_one && takes_keys(state)) {
        std::array<Key, kBatchRows> keys;
        size_t count = 0;
        bool all_have_keys = true;
#pragma GCC unroll 4
        for (const Row row : rows) {
            if (kAreCompact && column.nulls[row]) continue;
            const Maybe<int64> key = key_of(column.values[row]);
            if (kAreCompact) all_have_keys &= static_cast<bool>(key);
            keys[count] = static_cast<Key>(*key);
            count += !column.nulls[row];
        }
        if (all_have_keys)
            return values_of(state).append_block(std::as_bytes(std::span(keys).first(count)));
    }
    for (const Row row : rows) {
        AggStatePerGroupData& state = groups.states[row][number];
        if (likely(takes_keys(state))) {
            if (unlikely(column.nulls[row])) continue;
            if (const Maybe<int64> key = key_of(column.values[row])) {
                *static_cast<Key*>(values_of(state).append(sizeof(Key))) = static_cast<Key>(*key);
                continue;
            }
        }
        call_function(row, state);
    }
}

}  // namespace multiselect
