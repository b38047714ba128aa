#include "pg/batch/accumulators/input_sort.h"

#include "pg/batch/accumulators/buffered_input.h"

extern "C" {
#include <catalog/pg_aggregate.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <optimizer/tlist.h>
}

namespace multiselect {
namespace {

// Lists the aggregate calls whose input nodeAgg.c would sort. Ordered-set aggregates are not among
// them, because they do their own sorting.
bool list_sorted_calls(Node* node, List** calls) {
    if (node == nullptr) return false;
    if (IsA(node, Aggref)) {
        const Aggref* call = castNode(Aggref, node);
        if (call->aggkind == AGGKIND_NORMAL && (call->aggorder != NIL || call->aggdistinct != NIL))
            *calls = lappend(*calls, node);
    }
    return expression_tree_walker(node, as_walker(list_sorted_calls), calls);
}

std::span<Aggref* const> sorted_calls_in(const Agg* plan) {
    List* calls = NIL;
    for (List* expressions : {plan->plan.targetlist, plan->plan.qual})
        list_sorted_calls(reinterpret_cast<Node*>(expressions), &calls);
    return items_of<Aggref>(calls);
}

// Returns the call's sort keys. If it has both clauses, aggdistinct begins with the keys of
// aggorder.
List* keys_of(const Aggref* call) {
    return call->aggdistinct != NIL ? call->aggdistinct : call->aggorder;
}

}  // namespace

// The Agg node looks at the sort clauses only during ExecInitNode, so we restore them afterwards
// for our own use. We change copies of the Aggrefs, because the originals may belong to a cached
// plan.
AggState* init_without_sorting(Agg* plan, EState* query, int flags) {
    const std::span<Aggref* const> originals = sorted_calls_in(plan);
    if (originals.empty()) return castNode(AggState, ExecInitNode(&plan->plan, query, flags));
    for (List** expressions : {&plan->plan.targetlist, &plan->plan.qual})
        *expressions = static_cast<List*>(copyObjectImpl(*expressions));
    const std::span<Aggref* const> copies = sorted_calls_in(plan);
    for (Aggref* call : copies) {
        call->aggdistinct = call->aggorder = NIL;
        call->args = list_truncate(call->args, list_length(call->aggargtypes));
    }
    auto* node = castNode(AggState, ExecInitNode(&plan->plan, query, flags));
    for (size_t i = 0; i < copies.size(); ++i) {
        copies[i]->aggdistinct = originals[i]->aggdistinct;
        copies[i]->aggorder = originals[i]->aggorder;
        copies[i]->args = originals[i]->args;
        // ExecInitAgg did not see the expressions that appear only in ORDER BY. Compiling them here
        // checks the permissions on the functions that they call.
        for (const TargetEntry* argument : items_of<TargetEntry>(copies[i]->args)) {
            if (argument->resjunk) ExecInitExpr(argument->expr, &node->ss.ps);
        }
    }
    return node;
}

InputSort::InputSort(const Transition& transition, TupleDesc columns,
                     std::optional<size_t> only_column)
    : context_(transition.node()->tmpcontext), key_count_(list_length(keys_of(transition.call()))) {
    const Aggref* call = transition.call();
    PlanState* node = &transition.node()->ss.ps;
    const std::span<SortGroupClause* const> clauses = items_of<SortGroupClause>(keys_of(call));
    keys_ = extract_grouping_cols(keys_of(call), call->args);
    collations_ = extract_grouping_collations(keys_of(call), call->args);
    operators_ = make_array<Oid>(clauses.size()).data();
    nulls_first_ = make_array<bool>(clauses.size()).data();
    std::ranges::transform(clauses, operators_, &SortGroupClause::sortop);
    std::ranges::transform(clauses, nulls_first_, &SortGroupClause::nulls_first);
    if (call->aggdistinct != NIL) {
        are_equal_ = execTuplesMatchPrepare(
            columns, key_count_, keys_, extract_grouping_ops(call->aggdistinct), collations_, node);
        previous_ = ExecInitExtraTupleSlot(node->state, columns, &TTSOpsMinimalTuple);
    } else if (only_column && key_count_ == 1 &&
               static_cast<size_t>(keys_[0]) == *only_column + 1) {
        only_key_ = only_column;
    }
    current_ =
        only_key_
            ? ExecStoreAllNullTuple(ExecInitExtraTupleSlot(node->state, columns, &TTSOpsVirtual))
            : ExecInitExtraTupleSlot(node->state, columns, &TTSOpsMinimalTuple);
}

void InputSort::run(size_t memory, Callback<VisitRow> produce, VisitRow visit) {
    if (only_key_) return sort_values(in_kilobytes(memory), produce, visit);
    sort_tuples(in_kilobytes(memory), produce, visit);
}

void InputSort::sort_values(int kilobytes, Callback<VisitRow> produce, VisitRow visit) {
    const int column = keys_[0] - 1;
    const FormData_pg_attribute* type = TupleDescAttr(current_->tts_tupleDescriptor, column);
    Tuplesortstate* sort =
        tuplesort_begin_datum(type->atttypid, operators_[0], collations_[0], nulls_first_[0],
                              kilobytes, nullptr, TUPLESORT_NONE);
    produce([&](TupleTableSlot* row) {
        CHECK_FOR_INTERRUPTS();
        tuplesort_putdatum(sort, row->tts_values[column], row->tts_isnull[column]);
    });
    tuplesort_performsort(sort);
    while (const std::optional<SortedValue> next = next_sorted_value(sort)) {
        current_->tts_values[column] = next->value;
        current_->tts_isnull[column] = next->is_null;
        visit(current_);
        if (!type->attbyval && !next->is_null) pfree(DatumGetPointer(next->value));
    }
    tuplesort_end(sort);
}

void InputSort::sort_tuples(int kilobytes, Callback<VisitRow> produce, VisitRow visit) {
    Tuplesortstate* sort =
        tuplesort_begin_heap(current_->tts_tupleDescriptor, key_count_, keys_, operators_,
                             collations_, nulls_first_, kilobytes, nullptr, TUPLESORT_NONE);
    produce([&](TupleTableSlot* row) {
        CHECK_FOR_INTERRUPTS();
        tuplesort_puttupleslot(sort, row);
    });
    tuplesort_performsort(sort);
    const bool drops_repeats = are_equal_ != nullptr;
    while (tuplesort_gettupleslot(sort, true, drops_repeats, current_, nullptr)) {
        CHECK_FOR_INTERRUPTS();
        if (drops_repeats && !TupIsNull(previous_)) {
            context_->ecxt_outertuple = current_;
            context_->ecxt_innertuple = previous_;
            if (ExecQualAndReset(are_equal_, context_)) continue;
        }
        slot_getallattrs(current_);
        visit(current_);
        if (drops_repeats) std::swap(current_, previous_);
    }
    if (drops_repeats) ExecClearTuple(previous_);
    tuplesort_end(sort);
}

}  // namespace multiselect
