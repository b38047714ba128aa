#include "pg/planner/query_analysis.h"

extern "C" {
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
}

namespace multiselect {
namespace {

bool has_column(Node* node, void* context) {
    if (node == nullptr) return false;
    return IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, GroupingFunc) ||
           expression_tree_walker(node, as_walker(has_column), context);
}

// Finds both planned subqueries (SubPlan, Param) and unplanned ones (SubLink). The latter remain
// inside a subquery in FROM, because the planner works on a copy of that Query.
bool has_subquery(Node* node, void* context) {
    if (node == nullptr) return false;
    if (IsA(node, Query))
        return query_tree_walker(castNode(Query, node), as_walker(has_subquery), context, 0);
    return IsA(node, SubPlan) || IsA(node, SubLink) || is_exec_param(node) ||
           expression_tree_walker(node, as_walker(has_subquery), context);
}

bool uses_subquery(void* expression) {
    return has_subquery(static_cast<Node*>(expression), nullptr);
}

}  // namespace

bool is_exec_param(const Node* node) {
    return IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXEC;
}

Aggref* call_of(const AggInfo* aggregate) {
#if PG_VERSION_NUM >= 160000
    return linitial_node(Aggref, aggregate->aggrefs);
#else
    return aggregate->representative_aggref;
#endif
}

AggTransInfo* state_of(const PlannerInfo* root, const AggInfo* aggregate) {
    return static_cast<AggTransInfo*>(list_nth(root->aggtransinfos, aggregate->transno));
}

bool uses_columns(void* expression) {
    return has_column(static_cast<Node*>(expression), nullptr);
}

bool may_run_subquery_needlessly(PlannerInfo* root) {
    const Query* query = root->parse;
    for (const AggInfo* aggregate : items_of<AggInfo>(root->agginfos)) {
        Aggref* call = call_of(aggregate);
        // Without GROUP BY there is always one group, so a serial plan is certain to evaluate the
        // direct arguments too.
        if (uses_subquery(call->args) || uses_subquery(call->aggfilter) ||
            (query->groupClause != NIL && uses_subquery(call->aggdirectargs))) {
            return true;
        }
    }
    // When the planner pulls subqueries up, their output expressions move to append_rel_list for
    // the branches of a UNION ALL, and to placeholder_list under an outer join.
    return uses_subquery(query->jointree) ||
           uses_subquery(get_sortgrouplist_exprs(query->groupClause, root->processed_tlist)) ||
           uses_subquery(root->append_rel_list) || uses_subquery(root->placeholder_list) ||
           range_table_walker(query->rtable, as_walker(has_subquery), nullptr,
                              QTW_IGNORE_JOINALIASES);
}

}  // namespace multiselect
