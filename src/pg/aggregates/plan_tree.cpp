#include "pg/aggregates/plan_tree.h"

extern "C" {
#include <executor/executor.h>
}

namespace multiselect {

void for_each_child(Plan* plan, Callback<Plan*> visit) {
    check_stack_depth();
    if (plan->lefttree != nullptr) visit(plan->lefttree);
    if (plan->righttree != nullptr) visit(plan->righttree);
    if (IsA(plan, SubqueryScan)) visit(castNode(SubqueryScan, plan)->subplan);
    const List* others = IsA(plan, Append)        ? castNode(Append, plan)->appendplans
                         : IsA(plan, MergeAppend) ? castNode(MergeAppend, plan)->mergeplans
                         : IsA(plan, CustomScan)  ? castNode(CustomScan, plan)->custom_plans
                                                  : NIL;
    for (Plan* child : items_of<Plan>(others)) visit(child);
}

bool is_shared_out(Plan* plan) {
    if (IsA(plan, Gather) || IsA(plan, GatherMerge)) return false;
    bool found = plan->parallel_aware;
    for_each_child(plan, [&](Plan* child) { found = found || is_shared_out(child); });
    return found;
}

void for_each_topmost_agg(Plan* top, Callback<const Agg*> visit) {
    if (IsA(top, Agg)) return visit(castNode(Agg, top));
    for_each_child(top, [&](Plan* child) { for_each_topmost_agg(child, visit); });
}

// ExecReScan runs the callbacks of a node's expression context. An Agg node also runs its own
// before each sorted group, so there we listen to its input, which starts over only if the Agg
// does.
void on_next_rescan(PlanState* node, ExprContextCallbackFunction function, void* argument) {
    while (IsA(node, AggState)) node = outerPlanState(node);
    if (node->ps_ExprContext == nullptr) ExecAssignExprContext(node->state, node);
    RegisterExprContextCallback(node->ps_ExprContext, function, PointerGetDatum(argument));
}

}  // namespace multiselect
