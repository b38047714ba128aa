#include "pg/batch/accumulators/distinct_values.h"

#include "pg/batch/accumulators/in_place.h"
#include "pg/selection/unique_by_bytes.h"

extern "C" {
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
}

namespace multiselect {

TargetEntry* distinct_argument(const Aggref* call) {
    TargetEntry* found = nullptr;
    for (TargetEntry* argument : items_of<TargetEntry>(call->args)) {
        if (IsA(argument->expr, Const)) continue;
        if (found != nullptr) return nullptr;
        found = argument;
    }
    return found != nullptr ? found : linitial_node(TargetEntry, call->args);
}

DistinctValues::DistinctValues(const Transition& transition)
    : Accumulator(transition),
      varying_(distinct_argument(transition.call())),
      order_(get_sortgroupref_clause(varying_->ressortgroupref, transition.call()->aggdistinct)),
      collation_(exprCollation(reinterpret_cast<Node*>(varying_->expr))) {
    fmgr_info(get_opcode(order_->eqop), &equality_);
    // Check permissions as nodeAgg.c does. It requires EXECUTE on the equality functions if
    // DISTINCT has several arguments, even constant ones, but not if it has just one.
    if (list_length(transition.call()->aggdistinct) == 1) return;
    for (const auto* clause : items_of<SortGroupClause>(transition.call()->aggdistinct))
        check_right_to_execute(get_opcode(clause->eqop));
}

void DistinctValues::add(Rows rows, Groups groups) {
    if (unlikely(type_ == nullptr)) {
        MemoryContext query = transition().node()->ss.ps.state->es_query_cxt;
        type_ = make<ValueType>(query, query, exprType(reinterpret_cast<Node*>(varying_->expr)),
                                order_->sortop, collation_);
        type_->distrust_keys();
    }
    const auto index = static_cast<size_t>(varying_->resno - 1);
    const Column values = transition().column(index);
    const Layout layout = type_->layout();
    const auto add_each = [&](const auto& append) {
        for (const Row row : rows) {
            BufferedInput::Group& group = input_.buffer_for(state_of(groups, row), layout);
            group.has_null |= values.nulls[row];
            if (!values.nulls[row]) append(group.values, row);
        }
    };
    if (layout == Layout::kRecords) {
        return add_each([&](Collection& collection, Row row) {
            append_unless_repeated(collection, *type_, transition().argument(index, row).value);
            reset_if_used(CurrentMemoryContext);
        });
    }
    with_constant_kind(type_->key_kind(), [&](auto kind) {
        add_each([&](Collection& collection, Row row) {
            const auto key = static_cast<StoredKey<kind>>(key_of(kind, values.values[row]));
            collection.append_or_find(key, key);
        });
    });
}

// Visits each distinct value once, in sorted order. Dropping repeats by their bytes only shortens
// the sort: tuplesort brings equal values together, and the type's equality function decides which
// of them are duplicates.
void DistinctValues::visit_sorted(Collection& values, Callback<NullableDatum> visit) {
    const Collected collected = {values, *type_, input_.memory_for(values)};
    const size_t quarter = collected.memory.available() / 4;
    Tuplesortstate* sort =
        tuplesort_begin_datum(type_->oid(), order_->sortop, collation_, false,
                              in_kilobytes(3 * quarter), nullptr, TUPLESORT_NONE);
    visit_with_few_repeats(collected, quarter,
                           [&](Datum value) { tuplesort_putdatum(sort, value, false); });
    tuplesort_performsort(sort);

    MemoryContext scratch_context = transition().evaluator().row_context();
    const auto are_equal = [&](SortedValue a, SortedValue b) {
        return a.abbreviation == b.abbreviation && in_context(scratch_context, [&] {
                   return DatumGetBool(FunctionCall2Coll(&equality_, collation_, a.value, b.value));
               });
    };
    const bool by_value = get_typbyval(type_->oid());
    std::optional<SortedValue> last;
    while (const std::optional<SortedValue> next = next_sorted_value(sort)) {
        CHECK_FOR_INTERRUPTS();
        std::optional<SortedValue> spent = next;
        if (!last || !are_equal(*last, *next)) {
            visit({next->value, false});
            std::swap(last, spent);
        }
        if (spent && !by_value) pfree(DatumGetPointer(spent->value));
        reset_if_used(scratch_context);
    }
    tuplesort_end(sort);
}

void DistinctValues::replay(BufferedInput::Group& group, AggStatePerGroupData& state) {
    const auto give = [&](NullableDatum value) {
        std::ranges::transform(
            items_of<TargetEntry>(transition().call()->args),
            transition().function_arguments().begin(), [&](const TargetEntry* argument) {
                if (argument == varying_) return value;
                const auto* constant = castNode(Const, argument->expr);
                return NullableDatum{constant->constvalue, constant->constisnull};
            });
        in_context(transition().evaluator().row_context(),
                   [&] { transition().call_function(state); });
    };
    if (group.has_null && order_->nulls_first) give({0, true});
    if (group.values.size() > 0) visit_sorted(group.values, give);
    if (group.has_null && !order_->nulls_first) give({0, true});
}

int64 DistinctValues::count(Collection& values) {
    if (values.size() <= 1) return values.size();
    int64 count = 0;
    if (type_->mostly_equals_by_bytes()) {
        bool is_certain = true;
        const SelectionMemory memory = input_.memory_for(values);
        visit_unique_by_bytes({values, *type_, memory}, memory.available(), [&](Datum value) {
            ++count;
            is_certain &= !type_->may_equal_other_bytes(value);
        });
        if (is_certain) return count;
    }
    count = 0;
    visit_sorted(values, [&](NullableDatum /*value*/) { ++count; });
    return count;
}

AggStatePerGroupData DistinctValues::make_state(const AggStatePerGroupData& kept) {
    AggStatePerGroupData state = transition().first_state();
    BufferedInput::Group* group = BufferedInput::group_in(kept);
    if (group == nullptr) return state;
    // Allocate the sort in the aggregate context, because the row context is reset for each value.
    in_context(transition().node()->curaggcontext->ecxt_per_tuple_memory, [&] {
        if (!is_count(transition())) return replay(*group, state);
        state.transValue = Int64GetDatum(count(group->values));
    });
    return state;
}

}  // namespace multiselect
