#include "pg/planner/hashing.h"

#include "pg/aggregates/own_objects.h"
#include "pg/batch/accumulators/state_size.h"
#include "pg/planner/query_analysis.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace multiselect {
namespace {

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

bool states_may_outgrow_hash_table(const PlannerInfo* root) {
    const auto may_grow = [](const AggInfo* aggregate) {
        return size_of_state(call_of(aggregate)) != StateSize::kFixed;
    };
    if (std::ranges::any_of(items_of<AggInfo>(root->agginfos), may_grow)) return true;
    // Under a FILTER, one of our states may be created long after its group was admitted.
    // HashAggregate leaves room for one such state per group, as it does for the state of sum(),
    // but not for several.
    const auto is_made_late = [](const AggTransInfo* state) {
        return state->aggfilter != nullptr && is_own_function(state->transfn_oid);
    };
    return std::ranges::count_if(items_of<AggTransInfo>(root->aggtransinfos), is_made_late) > 1;
}

bool keys_hash_consistently(const PlannerInfo* root) {
    const List* keys = get_sortgrouplist_exprs(root->parse->groupClause, root->processed_tlist);
    return std::ranges::all_of(items_of<Node>(keys), [](const Node* key) {
        return hashes_consistently(exprType(key), exprCollation(key));
    });
}

}  // namespace multiselect
