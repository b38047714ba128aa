#include "pg/batch/accumulators/replay.h"

#include "pg/aggregates/own_objects.h"
#include "pg/aggregates/wrapped_call.h"

extern "C" {
#include <catalog/pg_aggregate.h>
#include <utils/datum.h>
#include <utils/fmgroids.h>
}

namespace multiselect {

Replay::Replay(const Transition& transition)
    : Accumulator(transition),
      is_own_(is_own_function(transition.data().transfn_oid) ||
              OidIsValid(wrapped_aggregate(transition.call()))),
      constants_(make_array<const Const*>(transition.argument_count())) {
    const Aggref* call = transition.call();
    TupleDesc columns = ExecTypeFromTL(call->args);
    EState* query = transition.node()->ss.ps.state;
    values_ = ExecStoreAllNullTuple(ExecInitExtraTupleSlot(query, columns, &TTSOpsVirtual));
    tuple_ = ExecInitExtraTupleSlot(query, columns, &TTSOpsMinimalTuple);

    std::ranges::transform(
        items_of<TargetEntry>(call->args), constants_.begin(), [](const TargetEntry* argument) {
            return IsA(argument->expr, Const) ? castNode(Const, argument->expr) : nullptr;
        });
    std::optional<size_t> only_varying;
    if (std::ranges::count(constants_, nullptr) == 1)
        only_varying = std::ranges::find(constants_, nullptr) - constants_.begin();
    if (only_varying && TupleDescAttr(columns, static_cast<int>(*only_varying))->attbyval)
        only_by_value_ = only_varying;

    const Oid function = transition.data().transfn_oid;
    if (transition.data().transfn.fn_strict) {
        null_skipping_arguments_ = transition.function_arguments().size();
    } else if (function == F_STRING_AGG_TRANSFN || function == F_BYTEA_STRING_AGG_TRANSFN) {
        null_skipping_arguments_ = 1;
    }
    // An ordered-set aggregate has an aggorder too, but does its own sorting.
    if (call->aggkind == AGGKIND_NORMAL && (call->aggorder != NIL || call->aggdistinct != NIL))
        sort_ = make<InputSort>(CurrentMemoryContext, transition, columns, only_varying);
}

void Replay::add(Rows rows, Groups groups) {
    for (const Row row : rows) buffer_row(row, state_of(groups, row));
}

void Replay::buffer_row(Row row, AggStatePerGroupData& kept) {
    for (size_t i = 0; i < null_skipping_arguments_; ++i) {
        if (transition().column(i).nulls[row]) return;
    }
    for (size_t i = 0; i < constants_.size(); ++i) {
        if (constants_[i] != nullptr) continue;
        const NullableDatum value = transition().argument(i, row);
        values_->tts_values[i] = value.value;
        values_->tts_isnull[i] = value.isnull;
    }
    buffer_slot(kept);
}

void Replay::buffer_value(Datum value, AggStatePerGroupData& kept) {
    // A constant's column must stay NULL. buffer_row never overwrites it, so it would go on
    // pointing to `value` after the caller has freed that.
    if (constants_[0] == nullptr) {
        values_->tts_values[0] = value;
        values_->tts_isnull[0] = false;
    }
    buffer_slot(kept);
}

void Replay::buffer_slot(AggStatePerGroupData& kept) {
    Collection& rows = input_.buffer_for(kept, Layout::kRecords).values;
    if (only_by_value_) {
        new (rows.append(sizeof(Record)))
            Record{DatumGetInt64(values_->tts_values[*only_by_value_]), sizeof(Record),
                   values_->tts_isnull[*only_by_value_]};
        return;
    }
    const MinimalTupleData* tuple = ExecCopySlotMinimalTuple(values_);
    const size_t size = padded(sizeof(Record) + tuple->t_len);
    auto* record = static_cast<Record*>(rows.append(size));
    // Zero the padding, so that no uninitialized bytes are written to a spill file.
    std::memset(reinterpret_cast<char*>(record) + size - sizeof(Datum), 0, sizeof(Datum));
    *record = {0, static_cast<uint32>(size), 0};
    std::memcpy(record + 1, tuple, tuple->t_len);
    transition().evaluator().reset_row_context();
}

TupleTableSlot* Replay::unpack(const Record* record) {
    if (only_by_value_) {
        values_->tts_values[*only_by_value_] = Int64GetDatum(record->key);
        values_->tts_isnull[*only_by_value_] = record->tail != 0;
        return values_;
    }
    ExecStoreMinimalTuple(reinterpret_cast<MinimalTuple>(const_cast<Record*>(record + 1)), tuple_,
                          false);
    slot_getallattrs(tuple_);
    return tuple_;
}

void Replay::replay(const TupleTableSlot* row, AggStatePerGroupData& state) const {
    CHECK_FOR_INTERRUPTS();
    const std::span<NullableDatum> arguments = transition().function_arguments();
    for (size_t i = 0; i < arguments.size(); ++i) {
        arguments[i] = constants_[i] != nullptr
                           ? NullableDatum{constants_[i]->constvalue, constants_[i]->constisnull}
                           : NullableDatum{row->tts_values[i], row->tts_isnull[i]};
    }
    in_context(transition().evaluator().row_context(), [&] { transition().call_function(state); });
    transition().evaluator().reset_row_context();
}

AggStatePerGroupData Replay::make_state(const AggStatePerGroupData& kept) {
    AggStatePerGroupData state = transition().first_state();
    const BufferedInput::Group* group = BufferedInput::group_in(kept);
    if (group == nullptr) return state;
    const size_t memory = input_.memory_for(group->values).available();
    const auto visit_rows = [&](size_t buffer_bytes, VisitRow visit) {
        group->values.scan_in_order(buffer_bytes, [&](Bytes block) {
            if (!for_each_record(block, [&](const Record* record) { visit(unpack(record)); }))
                report_corrupt_values();
        });
    };
    const auto replay_row = [&](TupleTableSlot* row) { replay(row, state); };
    // Allocate the read buffers and the sort in the aggregate context, because the row context is
    // reset for each row.
    in_context(transition().node()->curaggcontext->ecxt_per_tuple_memory, [&] {
        if (sort_ == nullptr || (group->values.size() == 1 && !is_own_))
            return visit_rows(memory / 2, replay_row);
        sort_->run(
            memory / 4 * 3, [&](VisitRow put) { visit_rows(memory / 8, put); }, replay_row);
    });
    ExecClearTuple(tuple_);
    return state;
}

void VarlenaMinMax::add(Rows rows, Groups groups) {
    const auto add_slowly = [&](Row row) { add_row(row, state_of(groups, row)); };
    run_transition(fast_, {transition(), groups.states, add_slowly}, rows);
}

// If the new state is too large to stay in memory, it becomes the first row of the group's buffered
// input. That gives the same result, because the state of min() or max() is one of the input
// values.
void VarlenaMinMax::add_row(Row row, AggStatePerGroupData& kept) {
    if (unlikely(BufferedInput::group_in(kept) != nullptr)) return buffer_row(row, kept);
    const Datum old = kept.transValue;
    transition().call_for_row(row, kept);
    const Datum value = kept.transValue;
    MemoryContext table = transition().node()->curaggcontext->ecxt_per_tuple_memory;
    if (value == old || chunk_bytes(datumGetSize(value, false, -1)) <= BufferedInput::kGroupBytes ||
        table->mem_allocated <= get_hash_memory_limit())
        return;
    buffer_value(value, kept);
    pfree(DatumGetPointer(value));
}

}  // namespace multiselect
