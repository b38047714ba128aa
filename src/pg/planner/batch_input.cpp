#include "pg/planner/batch_input.h"

#include "pg/batch/expressions/expression_index.h"
#include "pg/batch/input/node_kind.h"

extern "C" {
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <optimizer/tlist.h>
}

namespace multiselect {
namespace {

// A PlaceHolderVar counts as a column: its expression must be computed below an outer join, so we
// cannot move it.
bool is_column(const Node* expression) {
    return IsA(expression, Var) || IsA(expression, PlaceHolderVar);
}

bool is_computed(Node* expression) {
    return !is_column(expression) && !IsA(expression, RelabelType) &&
           contain_var_clause(expression);
}

// --- Moving grouping keys out of nodes that run row by row

bool has_computed_entry(const List* targets) {
    return std::ranges::any_of(items_of<TargetEntry>(targets), [](const TargetEntry* entry) {
        return is_computed(reinterpret_cast<Node*>(entry->expr));
    });
}

// Reduces the target list of `plan` to plain columns, and computes its expressions, such as the key
// of GROUP BY date_trunc('day', at), in a new Result node above it. A Result has a Source
// (batch/source/source.h), so the expressions are then computed in batches. Returns the node that
// takes the place of `plan`.
Plan* compute_above(Plan* plan) {
    check_stack_depth();
    const NodeKind kind = kind_of(plan);
    if (kind == NodeKind::kAppend) {
        List* branches = castNode(Append, plan)->appendplans;
        for (int i = 0; i < list_length(branches); ++i)
            lfirst(list_nth_cell(branches, i)) =
                compute_above(static_cast<Plan*>(list_nth(branches, i)));
    }
    if (IsA(plan, Result) && outerPlan(plan) != nullptr)
        outerPlan(plan) = compute_above(outerPlan(plan));
    // A lookup join gets a Result too, although it has a Source: if its inner side does not fit in
    // memory, the server's Hash Join takes over and runs row by row.
    if ((kind != NodeKind::kHasMovableTargets && kind != NodeKind::kLookupJoin) ||
        !has_computed_entry(plan->targetlist))
        return plan;

    Plan* result = &makeNode(Result)->plan;
    result->startup_cost = plan->startup_cost;
    result->total_cost = plan->total_cost;
    result->plan_rows = plan->plan_rows;
    result->plan_width = plan->plan_width;
    result->parallel_safe = plan->parallel_safe;
    result->targetlist = plan->targetlist;
    outerPlan(result) = plan;
    plan->targetlist = add_to_flat_tlist(
        NIL, pull_var_clause(reinterpret_cast<Node*>(plan->targetlist), PVC_INCLUDE_PLACEHOLDERS));
    return result;
}

// --- Reusing expressions that the input computes anyway

struct Sharing {
    ExpressionSummaries summaries;
    Multimap<Node*> computed;  // subexpressions that the input always evaluates, by hash
    List* used = NIL;          // the members of `computed` that an aggregate needs too
};

// Adds to sharing->computed the subexpressions that are evaluated whenever `node` is, which
// excludes the arms of a CASE, for example. An expression that is_too_large() is skipped, because
// the batch node evaluates it as a whole.
bool note_certain_parts(Node* node, Sharing* sharing) {
    if (node == nullptr || is_column(node)) return false;
    if (IsA(node, List) || IsA(node, TargetEntry))
        return expression_tree_walker(node, as_walker(note_certain_parts), sharing);
    const ExpressionSummary summary = sharing->summaries.of(node);
    if (!summary.varies || summary.is_too_large()) return false;
    const bool is_call = IsA(node, FuncExpr) || IsA(node, OpExpr) || IsA(node, CoerceViaIO);
    if (is_call || IsA(node, CaseExpr) || IsA(node, CoalesceExpr))
        sharing->computed.add(summary.hash, node);
    if (IsA(node, BoolExpr))
        return note_certain_parts(static_cast<Node*>(linitial(castNode(BoolExpr, node)->args)),
                                  sharing);
    const bool evaluates_all =
        is_call || IsA(node, RelabelType) || IsA(node, NullTest) || IsA(node, ScalarArrayOpExpr);
    return evaluates_all && expression_tree_walker(node, as_walker(note_certain_parts), sharing);
}

// Adds to sharing->used the largest subexpressions of `node` that are in sharing->computed. Returns
// true, which ends the walk, when the list has no room for another.
bool find_shared_parts(Node* node, Sharing* sharing) {
    if (node == nullptr || is_column(node)) return false;
    if (!IsA(node, List) && !IsA(node, TargetEntry)) {
        const ExpressionSummary summary = sharing->summaries.of(node);
        if (!summary.varies || summary.is_too_large()) return false;
        const auto is_same = [&](const Node* other) { return equal(other, node); };
        if (sharing->computed.find(summary.hash, is_same) != nullptr) {
            if (items_of<Node>(sharing->used).size() == tuning::kMostSharedParts) return true;
            if (!contain_subplans(node)) sharing->used = list_append_unique(sharing->used, node);
            return false;
        }
    }
    return expression_tree_walker(node, as_walker(find_shared_parts), sharing);
}

// Adds to the input's target list the subexpressions that both the input and an aggregate call
// compute, such as `a * b` in SELECT quantile_cont(a * b, 0.5) FROM t WHERE a * b > 0.
// set_plan_references then makes the call read that column instead of computing it again.
void return_shared_parts(Agg* aggregate) {
    Plan* input = outerPlan(aggregate);
    if (kind_of(input) != NodeKind::kTableScan && !IsA(input, Result)) return;
    Sharing sharing;
    for (List* expressions : {input->qual, input->targetlist})
        note_certain_parts(reinterpret_cast<Node*>(expressions), &sharing);
    if (sharing.computed.is_empty()) return;
    for (List* expressions : {aggregate->plan.targetlist, aggregate->plan.qual}) {
        const List* parts = pull_var_clause(reinterpret_cast<Node*>(expressions),
                                            PVC_INCLUDE_AGGREGATES | PVC_INCLUDE_PLACEHOLDERS);
        for (const Node* part : items_of<Node>(parts)) {
            if (!IsA(part, Aggref)) continue;
            find_shared_parts(reinterpret_cast<Node*>(castNode(Aggref, part)->args), &sharing);
            find_shared_parts(reinterpret_cast<Node*>(castNode(Aggref, part)->aggfilter), &sharing);
        }
    }
    input->targetlist = add_to_flat_tlist(list_copy(input->targetlist), sharing.used);
}

}  // namespace

void shape_batch_input(Agg* aggregate) {
    outerPlan(aggregate) = compute_above(outerPlan(aggregate));
    // With grouping sets, an expression over keys outside an aggregate call must be computed from
    // the current set's keys, some of which are NULL. It must not be read from the input.
    if (aggregate->groupingSets == NIL) return_shared_parts(aggregate);
}

}  // namespace multiselect
