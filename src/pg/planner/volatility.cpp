#include "pg/planner/volatility.h"

#include "pg/planner/query_analysis.h"

extern "C" {
#include <catalog/pg_proc.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

// Returns the InitPlan that sets `parameter`, or null if the parameter has another source, such as
// a column of an outer query.
SubPlan* subquery_behind(const PlannerInfo* root, const Param* parameter) {
    for (; root != nullptr; root = root->parent_root) {
        for (SubPlan* subquery : items_of<SubPlan>(root->init_plans)) {
            if (list_member_int(subquery->setParam, parameter->paramid)) return subquery;
        }
    }
    return nullptr;
}

// Records whether the expressions passed to search() call any stable or volatile function.
struct Calls {
    PlannerInfo* root;
    bool stable_function = false;
    bool volatile_function = false;
    bool skips_aggregated_arguments = false;
    // The plan_ids of the subqueries searched so far. A subquery with several output columns leaves
    // a Param for each, and should be searched only once.
    Bitmapset* searched_subqueries = nullptr;
    Oid volatile_function_oid = InvalidOid;

    void search(void* expression);
    bool any() const { return stable_function || volatile_function; }
};

bool note_function(Oid function, void* context) {
    Calls& calls = *static_cast<Calls*>(context);
    const char volatility = func_volatile(function);
    calls.stable_function |= volatility == PROVOLATILE_STABLE;
    calls.volatile_function |= volatility == PROVOLATILE_VOLATILE;
    if (volatility == PROVOLATILE_VOLATILE) calls.volatile_function_oid = function;
    return calls.volatile_function;
}

// Returns whether `node` is of a kind that can depend on settings without naming a function, as
// CURRENT_DATE does.
bool is_stable_node(const Node* node) {
#if PG_VERSION_NUM >= 160000
    if (IsA(node, JsonConstructorExpr)) return true;
#endif
#if PG_VERSION_NUM >= 170000
    if (IsA(node, JsonExpr)) return true;
#endif
    return IsA(node, SQLValueFunction) || IsA(node, XmlExpr);
}

// The tree walker behind Calls::search. It stops at the first volatile function.
bool note_calls(Node* node, Calls* calls) {
    if (node == nullptr) return false;
    CHECK_FOR_INTERRUPTS();
    if (IsA(node, Query))
        return query_tree_walker(castNode(Query, node), as_walker(note_calls), calls, 0);
    if (IsA(node, RangeTblEntry)) {
        return range_table_entry_walker(castNode(RangeTblEntry, node), as_walker(note_calls), calls,
                                        QTW_IGNORE_JOINALIASES);
    }
    if (IsA(node, Aggref) && calls->skips_aggregated_arguments)
        return note_calls(reinterpret_cast<Node*>(castNode(Aggref, node)->aggdirectargs), calls);
    calls->stable_function |= is_stable_node(node);
    calls->volatile_function |= IsA(node, NextValueExpr);
    if (calls->volatile_function || check_functions_in_node(node, note_function, calls))
        return true;
    PlannerInfo* outer = calls->root;
    const SubPlan* subquery = IsA(node, SubPlan)    ? castNode(SubPlan, node)
                              : is_exec_param(node) ? subquery_behind(outer, castNode(Param, node))
                                                    : nullptr;
    if (subquery != nullptr && !bms_is_member(subquery->plan_id, calls->searched_subqueries)) {
        calls->searched_subqueries = bms_add_member(calls->searched_subqueries, subquery->plan_id);
        const bool skips = std::exchange(calls->skips_aggregated_arguments, false);
        calls->root =
            static_cast<PlannerInfo*>(list_nth(outer->glob->subroots, subquery->plan_id - 1));
        if (calls->root != nullptr) calls->search(calls->root->parse);
        calls->root = outer;
        calls->skips_aggregated_arguments = skips;
    }
    return calls->volatile_function || expression_tree_walker(node, as_walker(note_calls), calls);
}

void Calls::search(void* expression) {
    note_calls(static_cast<Node*>(expression), this);
}

Calls calls_of_input(PlannerInfo* root) {
    Calls calls{root};
    // A WITH query of this level or an outer one runs as its rows are read, so it counts as input.
    for (; calls.root != nullptr; calls.root = calls.root->parent_root)
        calls.search(calls.root->parse->cteList);
    calls.root = root;
    const Query* query = root->parse;
    calls.search(query->jointree);
    calls.search(query->rtable);
    calls.search(root->append_rel_list);
    calls.search(get_sortgrouplist_exprs(query->groupClause, root->processed_tlist));
    return calls;
}

// Searches what is evaluated once for each group: HAVING and the target list, without the grouping
// keys and the aggregated arguments.
Calls calls_of_output(PlannerInfo* root) {
    Calls calls{.root = root, .skips_aggregated_arguments = true};
    for (TargetEntry* column : items_of<TargetEntry>(root->processed_tlist)) {
        if (column->ressortgroupref == 0 ||
            get_sortgroupref_clause_noerr(column->ressortgroupref, root->parse->groupClause) ==
                nullptr)
            calls.search(column);
    }
    calls.search(root->parse->havingQual);
    return calls;
}

}  // namespace

std::optional<Oid> find_volatile_function(PlannerInfo* root, void* expression) {
    Calls calls{root};
    calls.search(expression);
    return calls.volatile_function ? std::optional(calls.volatile_function_oid) : std::nullopt;
}

LevelVolatility find_level_volatility(PlannerInfo* root) {
    const Calls input = calls_of_input(root);
    LevelVolatility level{.has_volatile_input = input.volatile_function,
                          .volatile_function = input.volatile_function_oid};
    int mutable_parts = 0;  // how many of the aggregates' parts are stable or volatile
    const auto add_part = [&](void* expression) {
        Calls part{root};
        part.search(expression);
        level.has_volatile_argument |= part.volatile_function;
        if (part.volatile_function) level.volatile_function = part.volatile_function_oid;
        mutable_parts += part.any();
    };
    for (const AggTransInfo* state : items_of<AggTransInfo>(root->aggtransinfos)) {
        add_part(state->aggfilter);
        for (Node* argument : items_of<Node>(state->args)) add_part(argument);
        // A transition function never counts as volatile, because the server assumes that
        // aggregates have no side effects, however the function is labeled. But one that is not
        // immutable counts as stable: that of json_agg, for example, reads settings.
        mutable_parts += func_volatile(state->transfn_oid) != PROVOLATILE_IMMUTABLE;
    }
    level.depends_on_order = (level.has_volatile_input || level.has_volatile_argument) &&
                             input.any() + mutable_parts > 1;
    // A sorted plan evaluates the output of one group before it aggregates the next, while the
    // batch node aggregates first. So side effects between the output and the aggregates matter
    // too.
    if (root->parse->groupClause != NIL && mutable_parts > 0) {
        const Calls output = calls_of_output(root);
        if (output.volatile_function) level.volatile_function = output.volatile_function_oid;
        level.depends_on_order |=
            output.volatile_function || (output.stable_function && level.has_volatile_argument);
    }
    return level;
}

}  // namespace multiselect
