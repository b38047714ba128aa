#include "pg/aggregates/call_analysis.h"

#include "pg/statistics/request.h"
#include "pg/values/value_type.h"

extern "C" {
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type.h>
#include <nodes/execnodes.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <utils/typcache.h>
}

namespace multiselect {
namespace {

// A parameter counts as constant: it changes only between scans, and a new scan starts new states.
bool is_constant_during_scan(void* expression) {
    auto* node = static_cast<Node*>(expression);
    return !contain_var_clause(node) && !contain_subplans(node) && !contain_mutable_functions(node);
}

// Whether the running call passes a test of its value and its request. A window node does not say
// which of its calls is running, so there any may.
bool may_be_call(FunctionCallInfo fcinfo, bool (*test)(void* value, void* request)) {
    if (const Aggref* call = AggGetAggref(fcinfo)) {
        return test(linitial_node(TargetEntry, call->args)->expr,
                    lsecond_node(TargetEntry, call->args)->expr);
    }
    const List* calls = castNode(WindowAggState, fcinfo->context)->funcs;
    for (const auto* call_state : items_of<WindowFuncExprState>(calls)) {
        const WindowFunc* call = call_state->wfunc;
        if (call->winagg && list_length(call->args) == 2 &&
            test(linitial(call->args), lsecond(call->args))) {
            return true;
        }
    }
    return false;
}

}  // namespace

bool has_constant_request(FunctionCallInfo fcinfo) {
    return !may_be_call(fcinfo,
                        [](void*, void* request) { return !is_constant_during_scan(request); });
}

bool has_swapped_arguments(FunctionCallInfo fcinfo) {
    return may_be_call(fcinfo, [](void* value, void* request) {
        return !contain_var_clause(static_cast<Node*>(value)) &&
               contain_var_clause(static_cast<Node*>(request));
    });
}

bool orders_value_descending(FunctionCallInfo fcinfo) {
    const Aggref* call = AggGetAggref(fcinfo);
    if (call == nullptr || call->aggorder == NIL) return false;
    const auto* key = linitial_node(SortGroupClause, call->aggorder);
    const auto* value = linitial_node(TargetEntry, call->args);
    const Oid type = exprType(reinterpret_cast<Node*>(value->expr));
    return key->tleSortGroupRef == value->ressortgroupref &&
           key->sortop == lookup_type_cache(type, TYPECACHE_GT_OPR)->gt_opr;
}

bool asks_for_little(FunctionCallInfo fcinfo, Oid request_type) {
    NullableDatum request = PG_NARGS() > 2 ? fcinfo->args[2] : NullableDatum{0, true};
    if (const List* direct = AggGetAggref(fcinfo)->aggdirectargs; direct != NIL) {
        auto* fraction = static_cast<Node*>(linitial(direct));
        request_type = exprType(fraction);
        if (request_type != FLOAT8ARRAYOID || !IsA(fraction, Const)) {
            return request_type == FLOAT8OID;
        }
        request = {castNode(Const, fraction)->constvalue, castNode(Const, fraction)->constisnull};
    }
    return read_request(request, request_type, false).count <= tuning::kMostEntriesWithoutSortKeys;
}

Oid order_of_call(FunctionCallInfo fcinfo, Oid type) {
    const Aggref* call = AggGetAggref(fcinfo);
    if (call == nullptr || !AGGKIND_IS_ORDERED_SET(call->aggkind)) return default_order(type);
    if (call->aggorder == NIL) elog(ERROR, "ordered-set aggregate has lost its order");
    return linitial_node(SortGroupClause, call->aggorder)->sortop;
}

}  // namespace multiselect
