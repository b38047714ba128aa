#include "pg/planner/batch_paths.h"

#include "pg/aggregates/own_objects.h"
#include "pg/batch/node.h"
#include "pg/batch/versions.h"
#include "pg/planner/query_analysis.h"
#include "pg/planner/replanning.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <nodes/extensible.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/cost.h>
#include <optimizer/optimizer.h>
#include <optimizer/pathnode.h>
#include <optimizer/prep.h>
}

namespace multiselect {
namespace {

// --- Which query levels

bool calls_our_aggregate(const PlannerInfo* root) {
    return std::ranges::any_of(
        items_of<AggTransInfo>(root->aggtransinfos),
        [](const AggTransInfo* transition) { return is_own_function(transition->transfn_oid); });
}

bool has_volatile_input(PlannerInfo* root) {
    // A WITH query, of this level or an outer one, runs as its rows are read.
    for (PlannerInfo* level = root; level != nullptr; level = level->parent_root) {
        if (is_volatile(level, level->parse->cteList)) return true;
    }
    const Query* query = root->parse;
    return is_volatile(root, query->jointree) || is_volatile(root, query->rtable) ||
           is_volatile(root, root->append_rel_list) ||
           is_volatile(root, get_sortgrouplist_exprs(query->groupClause, root->processed_tlist));
}

// The node takes a whole batch through one expression before the next, and so would change the
// order in which two volatile ones are evaluated. Those of the input count as one, as its own nodes
// evaluate them.
int count_volatile_in_calls(PlannerInfo* root) {
    int count = 0;
    for (const AggTransInfo* transition : items_of<AggTransInfo>(root->aggtransinfos)) {
        count += is_volatile(root, transition->aggfilter);
        for (Node* argument : items_of<Node>(transition->args))
            count += is_volatile(root, argument);
    }
    return count;
}

// To name the fields of such a column, EXPLAIN must find the scan of its subquery, and cannot from
// the list of columns that a CustomScan has.
bool has_anonymous_record(Node* node, void* context) {
    if (node == nullptr) return false;
    if (IsA(node, Var))
        return castNode(Var, node)->vartype == RECORDOID && castNode(Var, node)->varattno > 0;
    return expression_tree_walker(node, as_walker(has_anonymous_record), context);
}

// Such as that of array_agg. No hash table can stop a state from growing once it has its group.
bool has_growing_state(const PlannerInfo* root) {
    return std::ranges::any_of(items_of<AggInfo>(root->agginfos), [&](const AggInfo* aggregate) {
        const auto* transition =
            static_cast<AggTransInfo*>(list_nth(root->aggtransinfos, aggregate->transno));
        if (transition->aggtransspace > 0) return false;
        return transition->aggtranstype == INTERNALOID ||
               (transition->transtypeLen < 0 &&
                call_of(aggregate)->aggfnoid >= FirstGenbkiObjectId);
    });
}

bool can_group(const PlannerInfo* root, const GroupPathExtraData* extra) {
    if (root->parse->groupingSets != NIL || root->numOrderedAggs > 0) return false;
    if (has_anonymous_record(reinterpret_cast<Node*>(root->processed_tlist), nullptr)) return false;
    return root->parse->groupClause == NIL ||
           (enable_hashagg && (extra->flags & GROUPING_CAN_USE_HASH) != 0);
}

// --- Which of the server's paths

Path* input_of(const Path* path) {
    if (IsA(path, AggPath)) return castNode(AggPath, path)->subpath;
    if (IsA(path, GatherPath)) return castNode(GatherPath, path)->subpath;
    if (IsA(path, GatherMergePath)) return castNode(GatherMergePath, path)->subpath;
    if (IsA(path, ProjectionPath)) return castNode(ProjectionPath, path)->subpath;
    return IsA(path, SortPath) ? castNode(SortPath, path)->subpath : nullptr;
}

// Input that is in order already needs no memory for groups, and gives its first one early. There
// the costs decide. They cannot elsewhere: the planner often expects a group for every row, and
// would sort.
bool is_replaced(const PlannerInfo* root, const Path* path) {
    if (!IsA(path, AggPath)) return false;
    // Any input is in order if the WHERE clause fixes all keys.
    if (root->group_pathkeys == NIL) return true;
    for (; path != nullptr; path = input_of(path)) {
        if (IsA(path, AggPath) && castNode(AggPath, path)->aggstrategy != AGG_SORTED) return true;
        if (IsA(path, SortPath)) return true;
    }
    return false;
}

bool is_split_among_workers(const Path* path) {
    if (!IsA(path, AggPath) || castNode(AggPath, path)->aggsplit == AGGSPLIT_SIMPLE) return false;
    while (path != nullptr && !IsA(path, GatherPath) && !IsA(path, GatherMergePath))
        path = input_of(path);
    return path != nullptr;
}

// --- Our paths

Plan* plan_batch_path(PlannerInfo* /*root*/, RelOptInfo* /*relation*/, CustomPath* path,
                      List* targets, List* /*conditions*/, List* inputs) {
    return &make_batch_plan(linitial_node(Agg, inputs), targets,
                            boolVal(linitial(path->custom_private)))
                ->scan.plan;
}

Path* make_batch_path(AggPath* aggregate, bool by_pages) {
    static constexpr CustomPathMethods kMethods = {kBatchNodeName, plan_batch_path, nullptr};
    CustomPath* custom = makeNode(CustomPath);
    custom->path = aggregate->path;
    NodeSetTag(custom, T_CustomPath);
    custom->custom_paths = lappend(NIL, aggregate);
    custom->custom_private = lappend(NIL, makeBoolean(by_pages));
    custom->methods = &kMethods;

    Path& path = custom->path;
    path.pathtype = T_CustomScan;
    // Only such a node gets shared memory, which ours needs for its counters.
    path.parallel_aware = aggregate->aggsplit != AGGSPLIT_SIMPLE;
    const Cost input = aggregate->subpath->total_cost;
    const auto cheaper = [&](Cost cost) {
        return input + tuning::kBatchCostShare * (cost - input);
    };
    path.startup_cost = cheaper(path.startup_cost);
    path.total_cost = cheaper(path.total_cost);
    return &path;
}

// Makes paths for one grouping.
struct PathMaker {
    PlannerInfo* root;
    RelOptInfo* grouped;
    GroupPathExtraData* extra;
    double groups;
    bool by_pages;

    AggPath* aggregate(RelOptInfo* relation, Path* input, AggSplit split,
                       const AggClauseCosts& costs) const {
        const bool partial = DO_AGGSPLIT_SKIPFINAL(split);
        return create_agg_path(root, relation, input, relation->reltarget,
                               root->parse->groupClause != NIL ? AGG_HASHED : AGG_PLAIN, split,
                               group_keys_of(root),
                               partial ? NIL : reinterpret_cast<List*>(extra->havingQual), &costs,
                               partial ? std::min(groups, input->rows) : groups);
    }

    Path* whole(Path* input) const {
        AggClauseCosts costs{};
        get_agg_clause_costs(root, AGGSPLIT_SIMPLE, &costs);
        return make_batch_path(aggregate(grouped, input, AGGSPLIT_SIMPLE, costs), by_pages);
    }

    // The server's own node combines the workers' states.
    Path* split(Path* partial_input) const {
        RelOptInfo* relation = fetch_upper_rel(root, UPPERREL_PARTIAL_GROUP_AGG, grouped->relids);
        Path* partial = make_batch_path(
            aggregate(relation, partial_input, AGGSPLIT_INITIAL_SERIAL, extra->agg_partial_costs),
            by_pages);
        double rows = partial->rows * partial->parallel_workers;
        GatherPath* gather =
            create_gather_path(root, relation, partial, relation->reltarget, nullptr, &rows);
        return &aggregate(grouped, &gather->path, AGGSPLIT_FINAL_DESERIAL, extra->agg_final_costs)
                    ->path;
    }
};

}  // namespace

bool batch = true;

void add_batch_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* grouped,
                     GroupPathExtraData* extra) {
    if (!calls_our_aggregate(root)) return;
    depend_on_settings(root);
    if (!batch || !can_group(root, extra)) return;
    const bool volatile_input = has_volatile_input(root);
    if (volatile_input + count_volatile_in_calls(root) > 1) return;

    // If none is left, something better has won: a foreign server, or a node for each partition.
    const std::span<Path* const> paths = items_of<Path>(grouped->pathlist);
    const auto model =
        std::ranges::find_if(paths, [](const Path* path) { return IsA(path, AggPath); });
    if (model == paths.end()) return;
    // The list starts with the cheapest. Where that holds one group at a time, it may have to.
    if (castNode(AggPath, *model)->aggstrategy == AGG_SORTED && has_growing_state(root)) return;
    const PathMaker maker{root, grouped, extra, castNode(AggPath, *model)->numGroups,
                          !volatile_input};
    // Only where the server would, since workers make it run subqueries early.
    const bool split =
        input->partial_pathlist != NIL && std::ranges::any_of(paths, is_split_among_workers);

    List* kept = NIL;
    for (Path* path : paths) {
        if (!is_replaced(root, path)) kept = lappend(kept, path);
    }
    grouped->pathlist = kept;
    add_path(grouped, maker.whole(input->cheapest_total_path));
    if (split)
        add_path(grouped, maker.split(static_cast<Path*>(linitial(input->partial_pathlist))));
}

}  // namespace multiselect

// The planner calls this for the cost of our transition function, just before it plans the
// grouping. It has no answer, but calling it loads the library, and so a connection's first query
// finds our hooks.
SQL_FUNCTION(multiselect_planner_support) {
    static_cast<void>(fcinfo);
    PG_RETURN_POINTER(nullptr);
}
