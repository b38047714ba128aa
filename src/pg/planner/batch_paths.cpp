#include "pg/planner/batch_paths.h"

#include "pg/batch/node.h"
#include "pg/batch/versions.h"
#include "pg/planner/batch_input.h"
#include "pg/planner/first_groups.h"
#include "pg/planner/group_estimate.h"
#include "pg/planner/grouping_sets.h"
#include "pg/planner/level_facts.h"
#include "pg/planner/private_lookups.h"
#include "pg/planner/query_analysis.h"

extern "C" {
#include <nodes/extensible.h>
#include <optimizer/cost.h>
#include <optimizer/optimizer.h>
#include <optimizer/pathnode.h>
#include <optimizer/paths.h>
#include <optimizer/tlist.h>
}

namespace multiselect {
namespace {

// --- The server's paths

// Returns the address of the path's subpath if it is one of the single-input paths that the server
// builds a grouping from, and null otherwise.
Path** input_of(Path* path) {
    if (IsA(path, AggPath)) return &castNode(AggPath, path)->subpath;
    if (IsA(path, GroupingSetsPath)) return &castNode(GroupingSetsPath, path)->subpath;
    if (IsA(path, GatherPath)) return &castNode(GatherPath, path)->subpath;
    if (IsA(path, GatherMergePath)) return &castNode(GatherMergePath, path)->subpath;
    if (IsA(path, ProjectionPath)) return &castNode(ProjectionPath, path)->subpath;
    return IsA(path, SortPath) ? &castNode(SortPath, path)->subpath : nullptr;
}

// Returns whether `path`, or any path below it that input_of leads to, passes the test.
template <class Test>
bool any_in_chain(Path* path, const Test& passes) {
    return passes(path) || (input_of(path) != nullptr && any_in_chain(*input_of(path), passes));
}

// Returns whether a foreign server or another extension does a part of the grouping. We cannot tell
// how much that saves, and the costs are no guide, because the planner often expects a group for
// every row.
bool is_grouped_by_others(Path* path) {
    check_stack_depth();
    if (!IS_UPPER_REL(path->parent)) return false;
    if (IsA(path, CustomPath))
        return std::string_view(castNode(CustomPath, path)->methods->CustomName) != kBatchNodeName;
    if (Path** input = input_of(path)) return is_grouped_by_others(*input);
    const List* branches = IsA(path, AppendPath)        ? castNode(AppendPath, path)->subpaths
                           : IsA(path, MergeAppendPath) ? castNode(MergeAppendPath, path)->subpaths
                                                        : NIL;
    return IsA(path, ForeignPath) ||
           std::ranges::any_of(items_of<Path>(branches), is_grouped_by_others);
}

bool is_sorted_grouping(const Path* path) {
    return IsA(path, AggPath) && castNode(AggPath, path)->aggstrategy == AGG_SORTED;
}

// Returns whether the batch path replaces `path` regardless of cost. That holds for every AggPath
// except a sorted one whose input is already in order. Such a path needs no memory for groups and
// returns its first group early, so there the costs decide.
bool is_always_replaced(const PlannerInfo* root, Path* path) {
    if (!IsA(path, AggPath)) return false;
    // group_pathkeys is empty without GROUP BY, or if WHERE equates every key to a constant. Any
    // input is then "in order", which gives the server's path no advantage.
    return root->group_pathkeys == NIL || any_in_chain(path, [](const Path* part) {
               return IsA(part, SortPath) || (IsA(part, AggPath) && !is_sorted_grouping(part));
           });
}

bool is_split_among_workers(Path* path) {
    return IsA(path, AggPath) && castNode(AggPath, path)->aggsplit != AGGSPLIT_SIMPLE &&
           any_in_chain(path, [](const Path* part) {
               return IsA(part, GatherPath) || IsA(part, GatherMergePath);
           });
}

// Returns whether this query level or an outer one expects to fetch only some of its rows. An outer
// query does not pass its tuple_fraction down if it sorts or joins, so we look at each level.
bool is_under_limit(const PlannerInfo* root) {
    while (root != nullptr && root->tuple_fraction <= 0) root = root->parent_root;
    return root != nullptr;
}

// Returns whether a LIMIT may stop a sorted plan after its first groups, as in
// GROUP BY k ORDER BY k LIMIT 10.
bool wants_first_groups(const PlannerInfo* root) {
    // group_pathkeys alone does not prove that there are keys: from PostgreSQL 16 on, it may hold
    // only the argument of an aggregate with DISTINCT.
    if (group_keys_of(root) == NIL || root->group_pathkeys == NIL ||
        (root->sort_pathkeys != NIL &&
         !list_member_ptr(root->group_pathkeys, linitial(root->sort_pathkeys))))
        return false;
    return is_under_limit(root);
}

// Returns what `path`, an Agg over ordered input, costs until the LIMIT stops it.
Cost cost_of_first_groups(PlannerInfo* root, const AggPath* path, double groups) {
    // Without a tuple_fraction, the LIMIT belongs to an outer query and we do not know its size. It
    // may want just one group.
    const double wanted = root->tuple_fraction;
    if (wanted <= 0) return path->path.startup_cost;
    const double share =
        share_of_rows_in_first_groups(root, std::min(1.0, wanted < 1 ? wanted : wanted / groups));
    const Cost row_by_row = path->subpath->rows * tuning::kRowByRowCost * cpu_tuple_cost;
    return path->path.startup_cost +
           share * (path->path.total_cost - path->path.startup_cost + row_by_row);
}

// Returns whether the server's `path` costs more than the batch path `ours` plus a Sort of its
// output. We remove such a `path` ourselves instead of leaving the choice to the planner, for two
// reasons. The planner prices a LIMIT as if all groups were of one size. And TimescaleDB builds its
// per-chunk plan from any sorted AggPath that it finds, and then discards all other paths, ours
// included.
bool is_sure_to_lose(PlannerInfo* root, Path* path, Path* ours, double groups) {
    if (!IsA(path, AggPath) || !enable_sort) return false;
    const Cost cost = wants_first_groups(root)
                          ? cost_of_first_groups(root, castNode(AggPath, path), groups)
                          : path->total_cost;
    return create_sort_path(root, ours->parent, ours, path->pathkeys, -1)->path.total_cost < cost;
}

// Under a LIMIT, a sorted plan aggregates only the groups that are fetched, while the batch node
// aggregates all. Returns whether that difference matters: it does if there are many small groups,
// or if aggregating a row, with its arguments, costs more than sorting it.
bool gains_by_stopping_early(const LevelFacts& facts, double groups, double rows) {
    return groups * tuning::kLeastRowsPerLimitedGroup > rows ||
           facts.costs.transCost.per_tuple > 2 * cpu_operator_cost * std::log2(rows);
}

// --- Our paths

Plan* plan_batch_path(PlannerInfo* root, RelOptInfo* /*relation*/, CustomPath* path, List* targets,
                      List* /*conditions*/, List* inputs) {
    note_batch_node(root);
    Agg* aggregate = linitial_node(Agg, inputs);
    const BatchOptions options = BatchOptions::from_list(path->custom_private);
    if (!options.has_volatile_input) shape_batch_input(aggregate);
    return &make_batch_plan(aggregate, targets, options)->scan.plan;
}

// Wraps `aggregate`, an AggPath or a GroupingSetsPath, in a CustomPath for the batch node. The new
// path costs as much as its input, plus `cost_share` of what `aggregate` adds to that.
Path* make_batch_path(Path* aggregate, BatchOptions options, double cost_share) {
    static constexpr CustomPathMethods kMethods = {kBatchNodeName, plan_batch_path, nullptr};
    CustomPath* custom = makeNode(CustomPath);
    custom->path = *aggregate;
    NodeSetTag(custom, T_CustomPath);
    custom->custom_paths = lappend(NIL, aggregate);
    custom->custom_private = options.to_list();
    custom->methods = &kMethods;

    Path& path = custom->path;
    path.pathtype = T_CustomScan;
    // Only a parallel-aware node gets shared memory, which a partial batch node needs for the
    // counters that EXPLAIN ANALYZE shows.
    path.parallel_aware =
        IsA(aggregate, AggPath) && castNode(AggPath, aggregate)->aggsplit != AGGSPLIT_SIMPLE;
    const Cost input = (*input_of(aggregate))->total_cost;
    path.startup_cost = input + cost_share * (path.startup_cost - input);
    path.total_cost = input + cost_share * (path.total_cost - input);
    return &path;
}

// If `path` groups the input's rows by hashing, replaces that AggPath, which may lie below a Gather
// or a Sort, with a batch path of the same cost. The planner thus still chooses between hashing and
// sorting as it would without us.
void stand_in_for_hashing(Path*& path, BatchOptions options) {
    if (!IS_UPPER_REL(path->parent) || input_of(path) == nullptr) return;
    if (!IsA(path, AggPath) || DO_AGGSPLIT_COMBINE(castNode(AggPath, path)->aggsplit))
        return stand_in_for_hashing(*input_of(path), options);
    if (!is_sorted_grouping(path)) path = make_batch_path(path, options, 1);
}

// Removes the server's paths for which `gives_way` is true, and adds the batch path `ours`. A path
// that remains, usually one over input that is already in order, may still cost less. So
// kOrderedInput is noted as a reason now, and plan_batch_path withdraws it if the planner chooses
// `ours`, or an Append of a batch node for each partition.
template <class GivesWay>
void add_in_place_of(PlannerInfo* root, Path* ours, const GivesWay& gives_way) {
    List* kept = NIL;
    for (Path* path : items_of<Path>(ours->parent->pathlist)) {
        if (!gives_way(path)) kept = lappend(kept, path);
    }
    ours->parent->pathlist = kept;
    if (kept != NIL) note_level_declined(root, {Reason::kOrderedInput});
    add_path(ours->parent, ours);
}

// Makes the serial and the parallel batch path for one grouped relation.
struct PathMaker {
    PlannerInfo* root;
    RelOptInfo* grouped;
    GroupPathExtraData* extra;
    const LevelFacts& facts;
    PathTarget* target;
    double groups;

    Path* aggregate(RelOptInfo* relation, Path* input, AggSplit split, const AggClauseCosts& costs,
                    AggStrategy grouping = AGG_HASHED) const {
        const bool partial = DO_AGGSPLIT_SKIPFINAL(split);
        return &create_agg_path(root, relation, input, partial ? relation->reltarget : target,
                                root->parse->groupClause != NIL ? grouping : AGG_PLAIN, split,
                                group_keys_of(root),
                                partial ? NIL : reinterpret_cast<List*>(extra->havingQual), &costs,
                                partial ? std::min(groups, input->rows) : groups)
                    ->path;
    }

    Path* serial_path(Path* input) const {
        return make_batch_path(aggregate(grouped, input, AGGSPLIT_SIMPLE, facts.costs),
                               facts.options, tuning::kBatchCostShare);
    }

    // Returns a parallel path: a partial batch node in each process, a Gather, and the server's
    // Finalize Agg to combine the partial states. That Agg groups by sorting if the states could
    // outgrow its hash table.
    Path* parallel_path(Path* partial_input) const {
        RelOptInfo* relation = fetch_upper_rel(root, UPPERREL_PARTIAL_GROUP_AGG, grouped->relids);
        Path* partial = make_batch_path(
            aggregate(relation, partial_input, AGGSPLIT_INITIAL_SERIAL, extra->agg_partial_costs),
            facts.options, tuning::kBatchCostShare);
        double rows = partial->rows * partial->parallel_workers;
        Path* states =
            &create_gather_path(root, relation, partial, relation->reltarget, nullptr, &rows)->path;
        const bool sorts = facts.states_may_grow && grouping_is_sortable(group_keys_of(root));
        if (sorts && root->group_pathkeys != NIL)
            states = &create_sort_path(root, relation, states, root->group_pathkeys, -1)->path;
        return aggregate(grouped, states, AGGSPLIT_FINAL_DESERIAL, extra->agg_final_costs,
                         sorts ? AGG_SORTED : AGG_HASHED);
    }
};

// --- Grouping sets

// Returns whether `path` computes a single rollup from input that is already in order. Such a path
// needs no hash table, so the costs decide between it and the batch path.
bool reads_ordered_input(Path* path) {
    return IsA(path, GroupingSetsPath) &&
           castNode(GroupingSetsPath, path)->aggstrategy == AGG_SORTED &&
           list_length(castNode(GroupingSetsPath, path)->rollups) == 1 &&
           !any_in_chain(path, [](const Path* part) { return IsA(part, SortPath); });
}

void add_path_for_sets(PlannerInfo* root, RelOptInfo* input, RelOptInfo* grouped, List* having,
                       const LevelFacts& facts) {
    // The batch node may evaluate a row's aggregate arguments once for each grouping set, which
    // would change how often a volatile function is called.
    if (facts.options.has_volatile_argument)
        return note_level_declined(root, {Reason::kVolatileInSets, facts.volatile_function});
    const std::span<Path* const> paths = items_of<Path>(grouped->pathlist);
    const auto model =
        std::ranges::find_if(paths, [](const Path* path) { return IsA(path, GroupingSetsPath); });
    if (model == paths.end()) return;
    const double groups = (*model)->rows;
    Path* rows = input->cheapest_total_path;
    List* rollups = rollup_for_each_set(root->parse, groups);
    if (has_too_many_groups(root, rollups, rows->rows, groups))
        return note_level_declined(root, {Reason::kTooManyGroups});
    Path* sets = create_sets_path(root, grouped, rows, having, AGG_HASHED, rollups, &facts.costs);
    sets->rows = groups;
    add_in_place_of(
        root, make_batch_path(sets, facts.options, tuning::kBatchCostShare),
        [](Path* path) { return IsA(path, GroupingSetsPath) && !reads_ordered_input(path); });
}

std::optional<Decline> find_obstacle(const RelOptInfo* input, const RelOptInfo* grouped,
                                     const LevelFacts& facts) {
    if (facts.decline) return facts.decline;
    if (std::ranges::any_of(items_of<Path>(grouped->pathlist), is_grouped_by_others))
        return Decline{Reason::kGroupedByOthers};
    if (IS_OTHER_REL(input) && input->rows < tuning::kLeastPartitionRows)
        return Decline{Reason::kSmallPartitions};
    return std::nullopt;
}

}  // namespace

bool use_batch_node = true;

void add_batch_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* grouped,
                     GroupPathExtraData* extra) {
    const LevelFacts facts = facts_of(root);
    if (!use_batch_node || !facts.calls_our_aggregate) return;
    if (const std::optional<Decline> decline = find_obstacle(input, grouped, facts))
        return note_level_declined(root, *decline);
    const bool has_groups = root->parse->groupClause != NIL;
    if (root->parse->groupingSets != NIL)
        return add_path_for_sets(root, input, grouped, reinterpret_cast<List*>(extra->havingQual),
                                 facts);

    // We take the target and the number of groups from one of the server's AggPaths. If none is
    // left, partitionwise aggregation has won, and each partition was considered by an earlier
    // call.
    const std::span<Path* const> paths = items_of<Path>(grouped->pathlist);
    const auto model =
        std::ranges::find_if(paths, [](const Path* path) { return IsA(path, AggPath); });
    if (model == paths.end()) return;
    PathMaker maker{
        root, grouped, extra, facts, (*model)->pathtarget, castNode(AggPath, *model)->numGroups};
    // A partition keeps the planner's estimate. With thousands of partitions, improving each
    // estimate would take more time than it saves.
    if (has_groups && !IS_OTHER_REL(input))
        maker.groups = estimate_groups(root, group_keys_of(root), input->cheapest_total_path->rows,
                                       maker.groups);

    // Under such a LIMIT the batch node is not sure to beat a sorted plan, which works on one group
    // at a time. So it replaces only the hashed paths.
    if (has_groups && wants_first_groups(root) &&
        gains_by_stopping_early(facts, maker.groups, input->cheapest_total_path->rows)) {
        for (int i = 0; i < list_length(grouped->pathlist); ++i) {
            auto* path = static_cast<Path*>(list_nth(grouped->pathlist, i));
            stand_in_for_hashing(path, facts.options);
            lfirst(list_nth_cell(grouped->pathlist, i)) = path;
        }
        return note_level_declined(root, {Reason::kFirstGroups});
    }

    // partial_costs_set says that the server has considered partial aggregation. A Gather runs
    // uncorrelated subqueries early (see may_run_subquery_needlessly), so if the level has any, we
    // make a parallel path only where the server has kept one of its own.
    const bool split =
        input->partial_pathlist != NIL && grouped->consider_parallel && extra->partial_costs_set &&
        (std::ranges::any_of(paths, is_split_among_workers) || !may_run_subquery_needlessly(root));
    Path* best = maker.serial_path(input->cheapest_total_path);
    if (split) {
        Path* other = maker.parallel_path(
            with_private_lookups(static_cast<Path*>(linitial(input->partial_pathlist))));
        if (other->total_cost < best->total_cost) best = other;
    }
    add_in_place_of(root, best, [&](Path* path) {
        return is_always_replaced(root, path) || is_sure_to_lose(root, path, best, maker.groups);
    });
}

}  // namespace multiselect

// The planner support function of our transition functions. The planner asks it for their cost just
// before it plans the grouping. It gives no answer, but calling it loads this library, so even a
// connection's first query reaches our create_upper_paths_hook and gets the batch node. For our
// other hooks it is too late: that query's scans are not repriced, its built-in percentiles are not
// accelerated, and no reasons are reported for it.
SQL_FUNCTION(multiselect_planner_support) {
    static_cast<void>(fcinfo);
    PG_RETURN_POINTER(nullptr);
}
