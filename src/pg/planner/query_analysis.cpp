#include "pg/planner/query_analysis.h"

extern "C" {
#include <catalog/pg_proc.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

// The planner leaves a Param in the place of an uncorrelated subquery's result.
bool is_subquery_result(const Node* node) {
    return IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXEC;
}

// Null if the parameter has another source, such as a column of an outer query.
SubPlan* subquery_behind(const PlannerInfo* root, const Param* parameter) {
    for (; root != nullptr; root = root->parent_root) {
        for (SubPlan* subquery : items_of<SubPlan>(root->init_plans)) {
            if (list_member_int(subquery->setParam, parameter->paramid)) return subquery;
        }
    }
    return nullptr;
}

bool has_volatile_call(Node* node, PlannerInfo* root) {
    if (node == nullptr) return false;
    if (IsA(node, Query))
        return query_tree_walker(castNode(Query, node), as_walker(has_volatile_call), root, 0);
    if (IsA(node, RangeTblEntry)) {
        return range_table_entry_walker(castNode(RangeTblEntry, node), as_walker(has_volatile_call),
                                        root, QTW_IGNORE_JOINALIASES);
    }
    const auto is_volatile_function = [](Oid function, void*) {
        return func_volatile(function) == PROVOLATILE_VOLATILE;
    };
    if (IsA(node, NextValueExpr) || check_functions_in_node(node, is_volatile_function, nullptr))
        return true;
    const SubPlan* subquery = IsA(node, SubPlan) ? castNode(SubPlan, node)
                              : is_subquery_result(node)
                                  ? subquery_behind(root, castNode(Param, node))
                                  : nullptr;
    if (subquery != nullptr) {
        auto* inner =
            static_cast<PlannerInfo*>(list_nth(root->glob->subroots, subquery->plan_id - 1));
        if (inner != nullptr && is_volatile(inner, inner->parse)) return true;
    }
    return expression_tree_walker(node, as_walker(has_volatile_call), root);
}

bool has_column(Node* node, void* context) {
    if (node == nullptr) return false;
    return IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, GroupingFunc) ||
           expression_tree_walker(node, as_walker(has_column), context);
}

// Planned or not: a subquery in FROM is planned from a copy.
bool has_subquery(Node* node, void* context) {
    if (node == nullptr) return false;
    if (IsA(node, Query))
        return query_tree_walker(castNode(Query, node), as_walker(has_subquery), context, 0);
    return IsA(node, SubPlan) || IsA(node, SubLink) || is_subquery_result(node) ||
           expression_tree_walker(node, as_walker(has_subquery), context);
}

bool uses_subquery(void* expression) {
    return has_subquery(static_cast<Node*>(expression), nullptr);
}

}  // namespace

Aggref* call_of(const AggInfo* aggregate) {
#if PG_VERSION_NUM >= 160000
    return linitial_node(Aggref, aggregate->aggrefs);
#else
    return aggregate->representative_aggref;
#endif
}

bool is_volatile(PlannerInfo* root, void* expression) {
    auto* node = static_cast<Node*>(expression);
    return has_volatile_call(node, root);
}

bool uses_columns(void* expression) {
    return has_column(static_cast<Node*>(expression), nullptr);
}

bool may_run_subquery_needlessly(PlannerInfo* root) {
    const Query* query = root->parse;
    for (const AggInfo* aggregate : items_of<AggInfo>(root->agginfos)) {
        Aggref* call = call_of(aggregate);
        // Without GROUP BY there is always a group, so the fraction is certain to be needed.
        if (uses_subquery(call->args) || uses_subquery(call->aggfilter) ||
            (query->groupClause != NIL && uses_subquery(call->aggdirectargs))) {
            return true;
        }
    }
    // append_rel_list has the columns of a UNION ALL's branches, and placeholder_list those of
    // subqueries under an outer join.
    return uses_subquery(query->jointree) ||
           uses_subquery(get_sortgrouplist_exprs(query->groupClause, root->processed_tlist)) ||
           uses_subquery(root->append_rel_list) || uses_subquery(root->placeholder_list) ||
           range_table_walker(query->rtable, as_walker(has_subquery), nullptr,
                              QTW_IGNORE_JOINALIASES);
}

}  // namespace multiselect
