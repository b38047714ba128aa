#include "pg/planner/hidden_order.h"

#include "pg/aggregates/plan_tree.h"

extern "C" {
#include <nodes/nodeFuncs.h>
#include <nodes/plannodes.h>
}

namespace multiselect {
namespace {

// One run of the planner. Runs nest when it evaluates a function.
struct Planning {
    const Query* query;
    MemoryContext context;
    List* originals = NIL;  // of the calls whose order is hidden
};

Planning* planning = nullptr;

// The planner copies calls freely. A call's position in the query text goes with every copy and
// means nothing to a plan, so below -1, which is "unknown", we use it to name the original.
constexpr int kFirstTag = -2;

bool restore_calls(Node* node, List* originals) {
    if (node == nullptr) return false;
    if (IsA(node, Aggref) && castNode(Aggref, node)->location <= kFirstTag) {
        auto* call = castNode(Aggref, node);
        const Aggref* original = list_nth_node(Aggref, originals, kFirstTag - call->location);
        call->aggorder = original->aggorder;
        call->location = original->location;
    }
    return expression_tree_walker(node, as_walker(restore_calls), originals);
}

void restore_plan(Plan* plan, List* originals) {
    if (plan == nullptr) return;
    const auto restore = [&](List* expressions) {
        restore_calls(reinterpret_cast<Node*>(expressions), originals);
    };
    restore(plan->targetlist);
    restore(plan->qual);
    if (IsA(plan, WindowAgg)) restore(castNode(WindowAgg, plan)->runConditionOrig);
    if (IsA(plan, CustomScan)) restore(castNode(CustomScan, plan)->custom_scan_tlist);
    for_each_child(plan, [&](Plan* child) { restore_plan(child, originals); });
}

}  // namespace

PlannedStmt* plan_and_restore_orders(const Query* query, Callback<PlannedStmt*&> plan) {
    Planning own{query, CurrentMemoryContext};
    PlannedStmt* result = nullptr;
    with_value(planning, &own, [&] { plan(result); });
    if (own.originals == NIL) return result;
    restore_plan(result->planTree, own.originals);
    for (Plan* subplan : items_of<Plan>(result->subplans)) restore_plan(subplan, own.originals);
    return result;
}

bool can_hide_order(const PlannerInfo* root) {
    while (root->parent_root != nullptr) root = root->parent_root;
    if (planning == nullptr) return false;
#if PG_VERSION_NUM >= 160000
    // The planner may have moved to a shallow copy of the query, which shares this list.
    const List* permissions = planning->query->rteperminfos;
    if (permissions != NIL && permissions == root->parse->rteperminfos) return true;
#endif
    return planning->query == root->parse;
}

void hide_order(Aggref* call) {
    if (call->aggorder == NIL) return;
    const int tag = kFirstTag - list_length(planning->originals);
    in_context(planning->context,
               [&] { planning->originals = lappend(planning->originals, copyObjectImpl(call)); });
    call->aggorder = NIL;
    call->location = tag;
}

}  // namespace multiselect
