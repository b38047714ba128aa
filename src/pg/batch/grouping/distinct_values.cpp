#include "pg/batch/grouping/distinct_values.h"

#include "pg/batch/expressions/evaluator.h"
#include "pg/batch/key_words.h"
#include "pg/batch/versions.h"
#include "pg/selection/different_values.h"

extern "C" {
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

bool list_distinct_calls(Node* node, List** calls) {
    if (node == nullptr) return false;
    if (IsA(node, Aggref) && castNode(Aggref, node)->aggdistinct != NIL)
        *calls = lappend(*calls, node);
    return expression_tree_walker(node, as_walker(list_distinct_calls), calls);
}

List* distinct_calls_in(const Agg* plan) {
    List* calls = NIL;
    for (List* expressions : {plan->plan.targetlist, plan->plan.qual})
        list_distinct_calls(reinterpret_cast<Node*>(expressions), &calls);
    return calls;
}

}  // namespace

TargetEntry* distinct_argument(const Aggref* call) {
    TargetEntry* found = nullptr;
    for (TargetEntry* argument : items_of<TargetEntry>(call->args)) {
        if (IsA(argument->expr, Const)) continue;
        if (found != nullptr) return nullptr;
        found = argument;
    }
    return found != nullptr ? found : linitial_node(TargetEntry, call->args);
}

// The node looks at the calls' sort clauses only now. It gets copies, as a plan is shared.
AggState* init_without_sorting(Agg* plan, EState* query, int flags) {
    const std::span<Aggref* const> originals = items_of<Aggref>(distinct_calls_in(plan));
    if (originals.empty()) return castNode(AggState, ExecInitNode(&plan->plan, query, flags));
    for (List** expressions : {&plan->plan.targetlist, &plan->plan.qual})
        *expressions = static_cast<List*>(copyObjectImpl(*expressions));
    const std::span<Aggref* const> copies = items_of<Aggref>(distinct_calls_in(plan));
    for (Aggref* call : copies) call->aggdistinct = call->aggorder = NIL;
    auto* node = castNode(AggState, ExecInitNode(&plan->plan, query, flags));
    for (size_t i = 0; i < copies.size(); ++i) {
        copies[i]->aggdistinct = originals[i]->aggdistinct;
        copies[i]->aggorder = originals[i]->aggorder;
    }
    return node;
}

DistinctValues::DistinctValues(AggState* node, int number)
    : node_(node),
      number_(number),
      order_(
          get_sortgroupref_clause(distinct_argument(node->pertrans[number].aggref)->ressortgroupref,
                                  node->pertrans[number].aggref->aggdistinct)),
      input_(node, number, distinct_argument(node->pertrans[number].aggref)->expr, order_->sortop) {
    AggStatePerTransData& transition = node->pertrans[number];
    first_state_ = {transition.initValue, std::exchange(transition.initValueIsNull, true)};
    fmgr_info(get_opcode(order_->eqop), &equality_);
    // nodeAgg.c checks these rights for several arguments, constant or not, and not for one.
    if (list_length(transition.aggref->aggdistinct) == 1) return;
    for (const auto* clause : items_of<SortGroupClause>(transition.aggref->aggdistinct))
        check_right_to_execute(get_opcode(clause->eqop));
}

void DistinctValues::add(Column values, Rows rows, const GroupStates* states) {
    const auto add_each = [&](const auto& append) {
        for (const Row row : rows) {
            HeldInput::Group& group = input_.hold(states[row][number_]);
            group.has_null |= values.nulls[row];
            if (!values.nulls[row]) append(group.values, values.values[row]);
        }
    };
    if (input_.type().layout() == Layout::kRecords) {
        return add_each([&](Collection& collection, Datum value) {
            append_unless_repeated(collection, input_.type(), value);
            reset_if_used(CurrentMemoryContext);
        });
    }
    with_constant_kind(input_.type().key_kind(), [&](auto kind) {
        add_each([&](Collection& collection, Datum value) {
            const auto key = static_cast<StoredKey<kind>>(key_of(kind, value));
            collection.append_or_find(key, key);
        });
    });
}

// The server's sort brings equal values together, and its equality has the last word.
void DistinctValues::visit_sorted(Collection& values, Callback<NullableDatum> visit) {
    const Collected collected = input_.with_memory(values);
    const size_t quarter = collected.memory.available() / 4;
    Tuplesortstate* sort = tuplesort_begin_datum(
        input_.type().oid(), order_->sortop, input_.collation(), false,
        static_cast<int>(std::min<size_t>(3 * quarter / tuning::kKiB, MAX_KILOBYTES)), nullptr,
        TUPLESORT_NONE);
    visit_with_few_repeats(collected, quarter,
                           [&](Datum value) { tuplesort_putdatum(sort, value, false); });
    tuplesort_performsort(sort);

    MemoryContext garbage = node_->tmpcontext->ecxt_per_tuple_memory;
    const auto are_equal = [&](SortedValue a, SortedValue b) {
        return a.abbreviation == b.abbreviation && in_context(garbage, [&] {
                   return DatumGetBool(
                       FunctionCall2Coll(&equality_, input_.collation(), a.value, b.value));
               });
    };
    const bool by_value = get_typbyval(input_.type().oid());
    std::optional<SortedValue> last;
    while (const std::optional<SortedValue> next = next_sorted_value(sort)) {
        CHECK_FOR_INTERRUPTS();
        std::optional<SortedValue> spent = next;
        if (!last || !are_equal(*last, *next)) {
            visit({next->value, false});
            std::swap(last, spent);
        }
        if (spent && !by_value) pfree(DatumGetPointer(spent->value));
        reset_if_used(garbage);
    }
    tuplesort_end(sort);
}

void DistinctValues::visit_in_order(const AggStatePerGroupData& state,
                                    Callback<NullableDatum> visit) {
    if (state.noTransValue) return;
    HeldInput::Group& group = *HeldInput::group_in(state);
    if (group.has_null && order_->nulls_first) visit({0, true});
    if (group.values.size() > 0) visit_sorted(group.values, visit);
    if (group.has_null && !order_->nulls_first) visit({0, true});
}

// Of a type whose values are otherwise equal only if their bytes are.
inline bool DistinctValues::may_equal_other_bytes(Datum value) {
    const KeyKind kind = input_.type().key_kind();
    if (kind == KeyKind::kNone) return input_.type().is_toasted(value);
    if (kind != KeyKind::kFloat32 && kind != KeyKind::kFloat64) return false;
    const double number = kind == KeyKind::kFloat32 ? DatumGetFloat4(value) : DatumGetFloat8(value);
    return std::isnan(number) || (number == 0 && std::signbit(number));
}

int64 DistinctValues::count(const AggStatePerGroupData& state) {
    if (state.noTransValue) return 0;
    Collection& values = HeldInput::group_in(state)->values;
    if (values.size() <= 1) return values.size();
    int64 count = 0;
    if (input_.type().key_kind() != KeyKind::kNone ||
        KeyWords::compares_bytes(equality_.fn_oid, input_.collation())) {
        bool is_certain = true;
        const Collected collected = input_.with_memory(values);
        visit_different_values(collected, collected.memory.available(), [&](Datum value) {
            ++count;
            is_certain &= !may_equal_other_bytes(value);
        });
        if (is_certain) return count;
    }
    count = 0;
    visit_sorted(values, [&](NullableDatum /*value*/) { ++count; });
    return count;
}

}  // namespace multiselect
