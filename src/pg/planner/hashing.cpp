#include "pg/planner/hashing.h"

#include "pg/aggregates/own_objects.h"
#include "pg/batch/grouping/held_input.h"
#include "pg/planner/query_analysis.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace multiselect {
namespace {

// A state of variable size may grow, unless we know better. The server declares the size of its own
// internal states that have one, and keeps sums in arrays that exist from the start.
StateGrowth growth_of(const Aggref* call, const AggTransInfo* state) {
    using enum StateGrowth;
    // With DISTINCT, only one group at a time has a state.
    if (call->aggdistinct != NIL) return kNone;
    if (state->aggtranstype != INTERNALOID && state->transtypeLen > 0) return kNone;
    if (call->aggfnoid >= FirstGenbkiObjectId)
        return is_own_function(state->transfn_oid) ? kNone : kUnbounded;
    if (state->aggtranstype == INTERNALOID) return state->aggtransspace > 0 ? kNone : kUnbounded;
    if (!state->initValueIsNull) return kNone;
    return OidIsValid(order_of_extreme(call->aggfnoid)) ? kBoundedByBatchNode : kUnbounded;
}

bool hashes_consistently(Oid type, Oid collation) {
    check_stack_depth();
    type = getBaseType(type);
    if (type == NAMEOID) return !OidIsValid(collation) || get_collation_isdeterministic(collation);
    if (const Oid element = get_element_type(type); OidIsValid(element))
        return hashes_consistently(element, collation);
    switch (get_typtype(type)) {
        case TYPTYPE_MULTIRANGE:
            return hashes_consistently(get_multirange_range(type), InvalidOid);
        case TYPTYPE_RANGE:
            return hashes_consistently(get_range_subtype(type), get_range_collation(type));
        case TYPTYPE_COMPOSITE: {
            TupleDesc fields = lookup_rowtype_tupdesc_copy(type, -1);
            for (int i = 0; i < fields->natts; ++i) {
                const FormData_pg_attribute* field = TupleDescAttr(fields, i);
                if (!field->attisdropped &&
                    !hashes_consistently(field->atttypid, field->attcollation))
                    return false;
            }
            return true;
        }
        default:
            return true;
    }
}

}  // namespace

StateGrowth find_state_growth(const PlannerInfo* root) {
    StateGrowth growth = StateGrowth::kNone;
    for (const AggInfo* aggregate : items_of<AggInfo>(root->agginfos))
        growth = std::max(growth, growth_of(call_of(aggregate), state_of(root, aggregate)));
    // HashAggregate leaves room for one of ours for each group, as it does for the state of sum().
    const auto is_made_late = [](const AggTransInfo* state) {
        return state->aggfilter != nullptr && is_own_function(state->transfn_oid);
    };
    if (std::ranges::count_if(items_of<AggTransInfo>(root->aggtransinfos), is_made_late) > 1)
        growth = std::max(growth, StateGrowth::kBoundedByBatchNode);
    return growth;
}

bool keys_hash_consistently(const PlannerInfo* root) {
    const List* keys = get_sortgrouplist_exprs(root->parse->groupClause, root->processed_tlist);
    return std::ranges::all_of(items_of<Node>(keys), [](const Node* key) {
        return hashes_consistently(exprType(key), exprCollation(key));
    });
}

}  // namespace multiselect
