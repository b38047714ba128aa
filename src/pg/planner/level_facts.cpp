#include "pg/planner/level_facts.h"

#include "pg/aggregates/own_objects.h"
#include "pg/batch/versions.h"
#include "pg/planner/replanning.h"
#include "pg/planner/volatility.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/cost.h>
#include <optimizer/prep.h>
#include <optimizer/tlist.h>
}

namespace multiselect {
namespace {

bool calls_our_aggregate(const PlannerInfo* root) {
    return std::ranges::any_of(
        items_of<AggTransInfo>(root->aggtransinfos),
        [](const AggTransInfo* transition) { return is_own_function(transition->transfn_oid); });
}

// Looks for a column of type `record`. To name the fields of such a column, EXPLAIN must trace it
// to the scan of its subquery, which it cannot do through a CustomScan's custom_scan_tlist.
bool has_anonymous_record(Node* node, void* context) {
    if (node == nullptr) return false;
    if (IsA(node, Var))
        return castNode(Var, node)->vartype == RECORDOID && castNode(Var, node)->varattno > 0;
    return expression_tree_walker(node, as_walker(has_anonymous_record), context);
}

LevelFacts declined(Decline decline) {
    return {.calls_our_aggregate = true, .decline = decline};
}

LevelFacts find_facts(PlannerInfo* root) {
    if (!calls_our_aggregate(root)) return {};
    depend_on_settings(root);
    if (has_anonymous_record(reinterpret_cast<Node*>(root->processed_tlist), nullptr))
        return declined({Reason::kAnonymousRecord});
    if (!keys_hash_consistently(root)) return declined({Reason::kUnhashableKey});
    const LevelVolatility volatility = find_level_volatility(root);
    if (volatility.depends_on_order)
        return declined({Reason::kOrderOfCalls, volatility.volatile_function});
    if (root->parse->groupClause != NIL && !enable_hashagg)
        return declined({Reason::kHashingDisabled});
    if (!grouping_is_hashable(group_keys_of(root))) return declined({Reason::kUnhashableKey});
    LevelFacts facts{true,
                     {volatility.has_volatile_input, volatility.has_volatile_argument},
                     states_may_outgrow_hash_table(root)};
    facts.volatile_function = volatility.volatile_function;
    get_agg_clause_costs(root, AGGSPLIT_SIMPLE, &facts.costs);
    return facts;
}

// The cache of facts_of. It is allocated in the memory context of `root`, whose reset callback
// clears `latest`. So a later PlannerInfo at the same address cannot be mistaken for `root`.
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

bool are_facts_known(const PlannerInfo* root) {
    return latest != nullptr && latest->root == root;
}

LevelFacts facts_of(PlannerInfo* root) {
    if (root->agginfos == NIL) return {};
    if (!are_facts_known(root)) {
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
