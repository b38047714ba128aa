#include "pg/planner/hidden_order.h"

#include "pg/aggregates/plan_tree.h"

extern "C" {
#include <nodes/nodeFuncs.h>
#include <nodes/plannodes.h>
}

namespace multiselect {
namespace {

// One run of the planner. Runs nest when the planner evaluates a function that runs a query.
struct Planning {
    const Query* query;
    MemoryContext context;
    List* originals = NIL;  // a copy of each Aggref from before hide_order changed it
};

Planning* planning = nullptr;

// The planner copies Aggrefs freely, so an address cannot identify one. But `location`, the
// position in the query text, survives copying and has no effect on the plan. So hide_order stores
// kFirstTag - i there for entry i of Planning::originals. Tags start at -2 because -1 means
// "unknown location".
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
    // root->parse may be a shallow copy of the Query that our hook received. Such a copy shares its
    // rteperminfos list with the original.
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
