// The hook runs while the planner makes scan paths for a query level. By then views and functions
// are expanded, unused calls are gone, every call sits at the level that computes it, and calls
// over the same input share a transition state; but grouping is not yet planned. We work on the
// planner's own copy of the query, so nothing that is stored ever changes.
#include "pg/planner/accelerate.h"

#include "pg/aggregates/own_objects.h"
#include "pg/planner/hidden_order.h"
#include "pg/server.h"

extern "C" {
#include <access/htup_details.h>
#include <catalog/objectaccess.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_proc.h>
#include <foreign/fdwapi.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/cost.h>
#include <optimizer/optimizer.h>
#include <optimizer/paths.h>
#include <optimizer/prep.h>
#include <utils/acl.h>
#include <utils/fmgroids.h>
#include <utils/syscache.h>
}

namespace multiselect {

bool accelerate = false;

namespace {

set_rel_pathlist_hook_type previous_hook = nullptr;

Aggref* call_of(const AggInfo* info) {
#if PG_VERSION_NUM >= 160000
    return linitial_node(Aggref, info->aggrefs);
#else
    return info->representative_aggref;
#endif
}

AggInfo* aggregate_at(const PlannerInfo* root, size_t number) {
    return static_cast<AggInfo*>(list_nth(root->agginfos, static_cast<int>(number)));
}

// --- Which calls

const char* stand_in_name(Oid builtin) {
    switch (builtin) {
        case F_PERCENTILE_DISC_FLOAT8_ANYELEMENT:
        case F_PERCENTILE_DISC__FLOAT8_ANYELEMENT:
            return "multiselect_percentile_disc";
        case F_PERCENTILE_CONT_FLOAT8_FLOAT8:
        case F_PERCENTILE_CONT__FLOAT8_FLOAT8:
        case F_PERCENTILE_CONT_FLOAT8_INTERVAL:
        case F_PERCENTILE_CONT__FLOAT8_INTERVAL:
            return "multiselect_percentile_cont";
        default:
            return nullptr;
    }
}

// A cached plan may run under any role, so no role's rights may differ between the two functions.
bool anyone_may_execute(Oid function) {
#if PG_VERSION_NUM >= 160000
    return object_aclcheck(ProcedureRelationId, function, ACL_ID_PUBLIC, ACL_EXECUTE) ==
           ACLCHECK_OK;
#else
    return pg_proc_aclcheck(function, ACL_ID_PUBLIC, ACL_EXECUTE) == ACLCHECK_OK;
#endif
}

// InvalidOid if the call must stay as it is.
Oid find_stand_in(Aggref* call) {
    const char* name = stand_in_name(call->aggfnoid);
    if (name == nullptr || contain_volatile_functions(reinterpret_cast<Node*>(call))) {
        return InvalidOid;
    }
    // The built-in sorts by the value's collation, and we by the call's.
    auto* value = reinterpret_cast<Node*>(linitial_node(TargetEntry, call->args)->expr);
    if (exprCollation(value) != call->inputcollid) return InvalidOid;
    const Oid stand_in = find_own_aggregate(name, call->aggfnoid);
    return OidIsValid(stand_in) && anyone_may_execute(stand_in) &&
                   anyone_may_execute(call->aggfnoid)
               ? stand_in
               : InvalidOid;
}

// By aggregate number. If one user of a state keeps the built-in's sort, as mode() does, the others
// get their answers from it for nothing.
std::span<Oid> choose_stand_ins(const PlannerInfo* root) {
    const std::span<Oid> stand_ins =
        make_array<Oid>(static_cast<size_t>(list_length(root->agginfos)));
    const std::span<bool> sorts =
        make_array<bool>(static_cast<size_t>(list_length(root->aggtransinfos)));
    std::ranges::fill(sorts, false);
    for (size_t i = 0; i < stand_ins.size(); ++i) {
        stand_ins[i] = find_stand_in(call_of(aggregate_at(root, i)));
        if (!OidIsValid(stand_ins[i])) {
            sorts[static_cast<size_t>(aggregate_at(root, i)->transno)] = true;
        }
    }
    for (size_t i = 0; i < stand_ins.size(); ++i) {
        if (sorts[static_cast<size_t>(aggregate_at(root, i)->transno)]) stand_ins[i] = InvalidOid;
    }
    return stand_ins;
}

// A foreign server can run the built-in but perhaps not ours, and would have to send every row.
bool may_aggregate_remotely(const PlannerInfo* root) {
    bool all_remote = true;
    for (int i = 1; i < root->simple_rel_array_size; ++i) {
        const RelOptInfo* relation = root->simple_rel_array[i];
        if (relation == nullptr) continue;
        const bool remote = relation->fdwroutine != nullptr &&
                            relation->fdwroutine->GetForeignUpperPaths != nullptr;
        if (relation->reloptkind == RELOPT_BASEREL) {
            all_remote = all_remote && remote;
        } else if (remote && enable_partitionwise_aggregate && root->parse->groupClause != NIL) {
            return true;
        }
    }
    return all_remote;
}

// The hook is called for every table of a query level, and must act once: for the first.
bool is_first_relation(const PlannerInfo* root, Index index) {
    for (Index i = 1; i < index; ++i) {
        const RelOptInfo* relation = root->simple_rel_array[i];
        if (relation != nullptr && relation->reloptkind == RELOPT_BASEREL) return false;
    }
    return root->simple_rel_array[index]->reloptkind == RELOPT_BASEREL;
}

// --- The replacement

using VisitCall = Callback<Aggref*>;

bool visit_calls(Node* node, VisitCall* visit) {
    if (node == nullptr) return false;
    if (!IsA(node, Aggref)) return expression_tree_walker(node, as_walker(visit_calls), visit);
    (*visit)(castNode(Aggref, node));
    return false;
}

// Visits every copy of the calls that have a stand-in. Sort keys hold some, which must go on
// matching the others.
void for_each_copy(PlannerInfo* root, std::span<const Oid> stand_ins,
                   Callback<Aggref*, Oid> change) {
    const auto visit_if_chosen = [&](Aggref* call) {
        const auto number = static_cast<size_t>(call->aggno);
        if (number < stand_ins.size() && OidIsValid(stand_ins[number])) {
            change(call, stand_ins[number]);
        }
    };
    VisitCall visit = visit_if_chosen;
    const auto search = [&](void* node) { visit_calls(static_cast<Node*>(node), &visit); };
    search(root->processed_tlist);
    search(root->parse->targetList);
    search(root->parse->havingQual);
    search(root->parse->windowClause);
    for (const auto* equivalence : items_of<EquivalenceClass>(root->eq_classes)) {
        for (const auto* member : items_of<EquivalenceMember>(equivalence->ec_members)) {
            search(member->em_expr);
        }
    }
}

void update_support_functions(PlannerInfo* root, AggInfo* aggregate, Oid stand_in) {
    HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(stand_in));
    if (!HeapTupleIsValid(tuple)) elog(ERROR, "cache lookup failed for aggregate %u", stand_in);
    const auto* form = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple));
    auto* state = static_cast<AggTransInfo*>(list_nth(root->aggtransinfos, aggregate->transno));
    aggregate->finalfn_oid = form->aggfinalfn;
    state->transfn_oid = form->aggtransfn;
    state->combinefn_oid = form->aggcombinefn;
    state->serialfn_oid = form->aggserialfn;
    state->deserialfn_oid = form->aggdeserialfn;
    state->aggtransspace = form->aggtransspace;
    ReleaseSysCache(tuple);
}

// The planner records no dependency on a built-in, but a REVOKE on this one must undo the plan.
void depend_on_builtin(PlannerInfo* root, Oid builtin) {
    PlanInvalItem* item = makeNode(PlanInvalItem);
    item->cacheId = PROCOID;
    item->hashValue = GetSysCacheHashValue1(PROCOID, ObjectIdGetDatum(builtin));
    root->glob->invalItems = lappend(root->glob->invalItems, item);
}

// --- Which plans

struct Uses {
    bool columns = false;
    bool subqueries = false;  // or their results
};

bool find_uses(Node* node, Uses* uses) {
    if (node == nullptr) return false;
    uses->columns |= IsA(node, Var) || IsA(node, PlaceHolderVar) || IsA(node, GroupingFunc);
    uses->subqueries |=
        IsA(node, SubPlan) || (IsA(node, Param) && castNode(Param, node)->paramkind == PARAM_EXEC);
    return expression_tree_walker(node, as_walker(find_uses), uses);
}

Uses uses_of(void* expression) {
    Uses uses;
    find_uses(static_cast<Node*>(expression), &uses);
    return uses;
}

// An uncorrelated subquery normally runs when its result is first needed, which may be never. But
// workers cannot run one, so before a Gather starts them, ExecInitParallelPlan runs every such
// subquery that the plan below mentions. Splitting the call could thus raise an error that the
// built-in would not. Only the fraction of a query without GROUP BY is certain to be needed.
bool may_run_subquery_needlessly(const PlannerInfo* root, Aggref* call) {
    return uses_of(call->args).subqueries || uses_of(call->aggfilter).subqueries ||
           (root->parse->groupClause != NIL && uses_of(call->aggdirectargs).subqueries);
}

// The planner neither hashes nor splits a level in which preprocess_aggrefs has seen a call with an
// ORDER BY. We have that function judge the level again, on copies in which our calls have none.
void allow_more_plans(PlannerInfo* root, std::span<const Oid> stand_ins) {
    List* calls = NIL;
    bool keep_whole = !can_hide_order(root);
    for (size_t i = 0; i < stand_ins.size(); ++i) {
        auto* call = static_cast<Aggref*>(copyObjectImpl(call_of(aggregate_at(root, i))));
        calls = lappend(calls, call);
        keep_whole |= may_run_subquery_needlessly(root, call);
        // A direct argument is evaluated once the group is complete. Neither HashAggregate (see
        // find_hash_columns) nor a partial row keeps the columns that it would need then.
        if (OidIsValid(stand_ins[i]) && !uses_of(call->aggdirectargs).columns) call->aggorder = NIL;
    }

    PlannerInfo trial = *root;
    trial.agginfos = NIL;
    trial.aggtransinfos = NIL;
    trial.numOrderedAggs = 0;
    trial.hasNonPartialAggs = false;
    trial.hasNonSerialAggs = false;
    preprocess_aggrefs(&trial, reinterpret_cast<Node*>(calls));
    root->numOrderedAggs = trial.numOrderedAggs;
    root->hasNonPartialAggs = trial.hasNonPartialAggs || keep_whole;
    root->hasNonSerialAggs = trial.hasNonSerialAggs;
    if (!root->hasNonPartialAggs) {
        for_each_copy(root, stand_ins, [](Aggref* call, Oid) { hide_order(call); });
    }
}

void accelerate_level(PlannerInfo* root) {
    if (may_aggregate_remotely(root)) return;
    const std::span<Oid> stand_ins = choose_stand_ins(root);
    if (std::ranges::count(stand_ins, InvalidOid) == std::ssize(stand_ins)) return;

    for (size_t i = 0; i < stand_ins.size(); ++i) {
        if (!OidIsValid(stand_ins[i])) continue;
        AggInfo* aggregate = aggregate_at(root, i);
        const Oid builtin = call_of(aggregate)->aggfnoid;
        // A security module gets its say on the function that the user named.
        InvokeFunctionExecuteHook(builtin);
        depend_on_builtin(root, builtin);
        update_support_functions(root, aggregate, stand_ins[i]);
    }
    for_each_copy(root, stand_ins, [](Aggref* call, Oid stand_in) { call->aggfnoid = stand_in; });
    allow_more_plans(root, stand_ins);
}

void on_relation_paths(PlannerInfo* root, RelOptInfo* relation, Index index, RangeTblEntry* entry) {
    if (previous_hook != nullptr) previous_hook(root, relation, index, entry);
    if (accelerate && root->numOrderedAggs > 0 && is_first_relation(root, index)) {
        accelerate_level(root);
    }
}

}  // namespace

void install_planner_hook() {
    previous_hook = std::exchange(set_rel_pathlist_hook, on_relation_paths);
    install_order_restoring_hook();
}

}  // namespace multiselect
