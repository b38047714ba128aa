#include "pg/planner/level_facts.h"

#include "pg/aggregates/own_objects.h"
#include "pg/planner/query_analysis.h"
#include "pg/planner/replanning.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <optimizer/prep.h>
#include <utils/syscache.h>
}

namespace multiselect {
namespace {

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

// As min and max do.
bool keeps_one_value(Oid aggregate) {
    HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
    if (!HeapTupleIsValid(tuple)) elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
    const Oid order = reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple))->aggsortop;
    ReleaseSysCache(tuple);
    return OidIsValid(order);
}

// A state of variable size may, unless we know better. The server declares the size of its own
// internal states that have one, and keeps sums in arrays that exist from the start.
bool may_grow(Oid aggregate, const AggTransInfo* state) {
    if (state->aggtranstype != INTERNALOID && state->transtypeLen > 0) return false;
    if (aggregate >= FirstGenbkiObjectId) return !is_own_function(state->transfn_oid);
    if (state->aggtranstype == INTERNALOID) return state->aggtransspace <= 0;
    return state->initValueIsNull && !keeps_one_value(aggregate);
}

bool has_growing_state(const PlannerInfo* root) {
    return std::ranges::any_of(items_of<AggInfo>(root->agginfos), [&](const AggInfo* aggregate) {
        // With DISTINCT, only one group at a time has a state.
        return call_of(aggregate)->aggdistinct == NIL &&
               may_grow(
                   call_of(aggregate)->aggfnoid,
                   static_cast<AggTransInfo*>(list_nth(root->aggtransinfos, aggregate->transno)));
    });
}

// The node serves DISTINCT, but no other ORDER BY.
bool has_call_to_sort_for(const PlannerInfo* root) {
    return root->numOrderedAggs >
           std::ranges::count_if(items_of<AggInfo>(root->agginfos), [](const AggInfo* aggregate) {
               const Aggref* call = call_of(aggregate);
               return call->aggdistinct != NIL && distinct_argument(call) != nullptr;
           });
}

LevelFacts find_facts(PlannerInfo* root) {
    if (!calls_our_aggregate(root)) return {};
    depend_on_settings(root);
    if (root->parse->groupingSets != NIL || has_call_to_sort_for(root) ||
        has_anonymous_record(reinterpret_cast<Node*>(root->processed_tlist), nullptr)) {
        return {};
    }
    const bool volatile_input = has_volatile_input(root);
    const int volatile_calls = count_volatile_in_calls(root);
    if (volatile_input + volatile_calls > 1) return {};
    LevelFacts facts{true, {!volatile_input, volatile_calls > 0}, has_growing_state(root)};
    get_agg_clause_costs(root, AGGSPLIT_SIMPLE, &facts.costs);
    return facts;
}

// It lies in the memory of its level, and so is forgotten before another can have that address.
struct Remembered {
    const PlannerInfo* root;
    LevelFacts facts;
    MemoryContextCallback on_reset;
};

const Remembered* latest = nullptr;

void forget(void* remembered) {
    if (latest == remembered) latest = nullptr;
}

}  // namespace

LevelFacts facts_of(PlannerInfo* root) {
    if (root->agginfos == NIL) return {};
    if (latest == nullptr || latest->root != root) {
        MemoryContext context = GetMemoryChunkContext(root);
        auto* remembered = make<Remembered>(context, Remembered{root, find_facts(root), {}});
        remembered->on_reset.func = forget;
        remembered->on_reset.arg = remembered;
        MemoryContextRegisterResetCallback(context, &remembered->on_reset);
        latest = remembered;
    }
    return latest->facts;
}

}  // namespace multiselect
