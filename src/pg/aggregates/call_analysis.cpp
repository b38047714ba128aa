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
}

namespace multiselect {
namespace {

// A parameter counts as constant: it changes only between scans, and a new scan starts new states.
bool is_constant_during_scan(void* expression) {
    auto* node = static_cast<Node*>(expression);
    return !contain_var_clause(node) && !contain_subplans(node) && !contain_mutable_functions(node);
}

}  // namespace

bool has_constant_request(FunctionCallInfo fcinfo) {
    if (const Aggref* call = AggGetAggref(fcinfo)) {
        return is_constant_during_scan(lsecond_node(TargetEntry, call->args)->expr);
    }
    // A window node does not say which of its calls this is, so all must qualify.
    const List* calls = castNode(WindowAggState, fcinfo->context)->funcs;
    for (const auto* call_state : items_of<WindowFuncExprState>(calls)) {
        const WindowFunc* call = call_state->wfunc;
        if (call->winagg && list_length(call->args) == 2 &&
            !is_constant_during_scan(lsecond(call->args))) {
            return false;
        }
    }
    return true;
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
