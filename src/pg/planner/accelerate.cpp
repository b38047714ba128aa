// Calls are replaced while the planner makes scan paths for a query level. By then views and
// functions are expanded, unused calls are gone, every call sits at the level that computes it, and
// calls over the same input share a transition state; but grouping is not yet planned.
#include "pg/planner/accelerate.h"

#include "pg/aggregates/own_objects.h"
#include "pg/batch/versions.h"
#include "pg/planner/hashing.h"
#include "pg/planner/hidden_order.h"
#include "pg/planner/original_query.h"
#include "pg/planner/query_analysis.h"
#include "pg/planner/replanning.h"
#include "pg/planner/volatility.h"

extern "C" {
#include <access/htup_details.h>
#include <catalog/objectaccess.h>
#include <catalog/pg_aggregate.h>
#include <foreign/fdwapi.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/cost.h>
#include <optimizer/prep.h>
#include <utils/fmgroids.h>
#include <utils/syscache.h>
}

namespace multiselect {

bool accelerate = false;

namespace {

AggInfo* aggregate_at(const PlannerInfo* root, size_t number) {
    return static_cast<AggInfo*>(list_nth(root->agginfos, static_cast<int>(number)));
}

// --- Choosing the calls to replace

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
        case F_MODE:
            return "multiselect_mode";
        default:
            return nullptr;
    }
}

// A cached plan may run under any role, so no role's rights may differ between the built-in and its
// stand-in. We ensure that by requiring that PUBLIC may execute both.
bool anyone_may_execute(Oid function) {
    return right_to_execute(function, ACL_ID_PUBLIC) == ACLCHECK_OK;
}

// Returns the aggregate that can replace `call`, or InvalidOid if the call must stay as it is.
Oid find_stand_in(PlannerInfo* root, Aggref* call) {
    const char* name = stand_in_name(call->aggfnoid);
    if (name == nullptr) return InvalidOid;
    const auto decline = [&](Decline cause) {
        note_call_left_alone(call, cause);
        return InvalidOid;
    };
    if (const std::optional<Oid> function = find_volatile_function(root, call))
        return decline({Reason::kVolatileCall, *function});
    // The built-in sorts by the collation of its ORDER BY expression, and the stand-in by the
    // call's inputcollid. The parser makes the two equal, so they differ only in an Aggref that
    // other code has built, and we have no reason to report to the user.
    auto* value = reinterpret_cast<Node*>(linitial_node(TargetEntry, call->args)->expr);
    if (exprCollation(value) != call->inputcollid) return InvalidOid;
    const Oid stand_in = find_own_aggregate(name, call->aggfnoid);
    if (!OidIsValid(stand_in)) return decline({Reason::kNoStandIn});
    if (!anyone_may_execute(stand_in) || !anyone_may_execute(call->aggfnoid))
        return decline({Reason::kRevoked});
    return stand_in;
}

// Returns the stand-in for each of the level's aggregates, or InvalidOid, indexed by aggno. The
// aggregates that share a transition state are replaced together or not at all: if one keeps the
// built-in's sort, the others get their results from that sort at no extra cost.
std::span<Oid> choose_stand_ins(PlannerInfo* root) {
    const std::span<Oid> stand_ins =
        make_array<Oid>(static_cast<size_t>(list_length(root->agginfos)));
    const std::span<bool> sorts =
        make_array<bool>(static_cast<size_t>(list_length(root->aggtransinfos)));
    std::ranges::fill(sorts, false);
    for (size_t i = 0; i < stand_ins.size(); ++i) {
        stand_ins[i] = find_stand_in(root, call_of(aggregate_at(root, i)));
        if (!OidIsValid(stand_ins[i])) {
            sorts[static_cast<size_t>(aggregate_at(root, i)->transno)] = true;
        }
    }
    for (size_t i = 0; i < stand_ins.size(); ++i) {
        if (!OidIsValid(stand_ins[i]) ||
            !sorts[static_cast<size_t>(aggregate_at(root, i)->transno)])
            continue;
        note_call_left_alone(call_of(aggregate_at(root, i)), {Reason::kSharesSort});
        stand_ins[i] = InvalidOid;
    }
    return stand_ins;
}

// Returns whether postgres_fdw or another FDW might push the aggregation down. A foreign server can
// run the built-in but perhaps not the stand-in, and would then have to send us every row.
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

// --- Replacing the calls

using VisitCall = Callback<Aggref*>;

bool visit_calls(Node* node, VisitCall* visit) {
    if (node == nullptr) return false;
    if (!IsA(node, Aggref)) return expression_tree_walker(node, as_walker(visit_calls), visit);
    (*visit)(castNode(Aggref, node));
    return false;
}

// Calls `change` for every Aggref of the level that has a stand-in. One call can have several
// Aggrefs: the equivalence classes behind sort keys have their own, which must stay equal() to the
// ones in the target list.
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
    AggTransInfo* state = state_of(root, aggregate);
    aggregate->finalfn_oid = form->aggfinalfn;
    state->transfn_oid = form->aggtransfn;
    state->combinefn_oid = form->aggcombinefn;
    state->serialfn_oid = form->aggserialfn;
    state->deserialfn_oid = form->aggdeserialfn;
    state->aggtransspace = form->aggtransspace;
    ReleaseSysCache(tuple);
}

// --- Allowing hashed and partial aggregation

// The planner considers neither hashed nor partial aggregation for a level in which
// preprocess_aggrefs has seen a call with an ORDER BY, and WITHIN GROUP counts as one. Stand-ins
// support both. So we run preprocess_aggrefs again, on a scratch PlannerInfo and on copies of the
// calls in which the stand-ins have no ORDER BY, and adopt its findings where that is safe.
void allow_more_plans(PlannerInfo* root, std::span<const Oid> stand_ins) {
    if (find_level_volatility(root).depends_on_order) return;
    const bool forbid_partial = !can_hide_order(root) || may_run_subquery_needlessly(root);
    PlannerInfo trial = *root;
    trial.numOrderedAggs = 0;
    trial.hasNonPartialAggs = false;
    trial.hasNonSerialAggs = false;
    for (size_t i = 0; i < stand_ins.size(); ++i) {
        CHECK_FOR_INTERRUPTS();
        auto* call = static_cast<Aggref*>(copyObjectImpl(call_of(aggregate_at(root, i))));
        // A direct argument, such as the fraction, is evaluated once the group is complete. If it
        // reads a column, the ORDER BY must stay: neither HashAggregate (see find_hash_columns) nor
        // the output of a partial aggregate keeps that column.
        if (OidIsValid(stand_ins[i]) && !uses_columns(call->aggdirectargs)) call->aggorder = NIL;
        // With these lists empty, preprocess_aggrefs does not compare the call with all earlier
        // ones.
        trial.agginfos = trial.aggtransinfos = NIL;
        preprocess_aggrefs(&trial, reinterpret_cast<Node*>(call));
    }
    // While numOrderedAggs is above zero, the server's Agg node groups by sorting. The batch node
    // ignores the count, so it can still be used.
    if (!states_may_outgrow_hash_table(root) && keys_hash_consistently(root))
        root->numOrderedAggs = trial.numOrderedAggs;
    root->hasNonPartialAggs = trial.hasNonPartialAggs || forbid_partial;
    root->hasNonSerialAggs = trial.hasNonSerialAggs;
    if (!root->hasNonPartialAggs) {
        for_each_copy(root, stand_ins, [](Aggref* call, Oid) { hide_order(call); });
    }
}

bool may_have_stand_ins(const PlannerInfo* root) {
    return std::ranges::any_of(items_of<AggInfo>(root->agginfos), [](const AggInfo* aggregate) {
        return stand_in_name(call_of(aggregate)->aggfnoid) != nullptr;
    });
}

}  // namespace

void leave_level_alone(const PlannerInfo* root, Reason reason) {
    for (const AggInfo* aggregate : items_of<AggInfo>(root->agginfos)) {
        if (accelerate && stand_in_name(call_of(aggregate)->aggfnoid) != nullptr)
            note_call_left_alone(call_of(aggregate), {reason});
    }
}

void accelerate_level(PlannerInfo* root) {
    if (!may_have_stand_ins(root)) return;
    depend_on_settings(root);
    if (!accelerate) return;
    if (may_aggregate_remotely(root)) return leave_level_alone(root, Reason::kMayRunRemotely);
    const std::span<Oid> stand_ins = choose_stand_ins(root);
    if (std::ranges::count(stand_ins, InvalidOid) == std::ssize(stand_ins)) return;

    save_original_query(root);
    for (size_t i = 0; i < stand_ins.size(); ++i) {
        if (!OidIsValid(stand_ins[i])) continue;
        AggInfo* aggregate = aggregate_at(root, i);
        const Oid builtin = call_of(aggregate)->aggfnoid;
        // The plan will no longer mention the built-in that the user named. A security module must
        // still be able to refuse it, and a later REVOKE on it must still invalidate the plan.
        InvokeFunctionExecuteHook(builtin);
        depend_on_function(root, builtin);
        update_support_functions(root, aggregate, stand_ins[i]);
    }
    for_each_copy(root, stand_ins, [](Aggref* call, Oid stand_in) { call->aggfnoid = stand_in; });
    allow_more_plans(root, stand_ins);
}

}  // namespace multiselect
