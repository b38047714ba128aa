#include "pg/tally/fixed_argument.h"

extern "C" {
#include <nodes/nodeFuncs.h>
}

namespace multiselect {
namespace {

// The executor runs an InitPlan again only when a parameter that it reads (its extParam) changes.
bool sets_parameter_once(PlanState* node, const Param* parameter) {
    for (const SubPlanState* subquery : items_of<SubPlanState>(node->initPlan)) {
        if (list_member_int(subquery->subplan->setParam, parameter->paramid))
            return bms_is_empty(subquery->planstate->plan->extParam);
    }
    return planstate_tree_walker(node, as_walker(sets_parameter_once),
                                 const_cast<Param*>(parameter));
}

}  // namespace

const QueryDesc* running_query = nullptr;

bool is_fixed_argument(const FmgrInfo& function, int index) {
    if (function.fn_expr == nullptr || !IsA(function.fn_expr, FuncExpr)) return false;
    const auto* argument =
        static_cast<Node*>(list_nth(castNode(FuncExpr, function.fn_expr)->args, index));
    if (IsA(argument, Const)) return true;
    // PL/pgSQL evaluates simple expressions outside any query, and its variables change in between.
    if (!IsA(argument, Param) || running_query == nullptr ||
        function.fn_mcxt != running_query->estate->es_query_cxt)
        return false;
    const Param* parameter = castNode(Param, argument);
    // The plan of a parallel worker lacks the InitPlans above the Gather. Their results are the
    // plan's external parameters, which the leader sends once.
    return parameter->paramkind == PARAM_EXTERN ||
           bms_is_member(parameter->paramid, running_query->planstate->plan->extParam) ||
           sets_parameter_once(running_query->planstate, parameter);
}

}  // namespace multiselect
