#include "pg/aggregates/call_analysis.h"

#include "pg/aggregates/own_objects.h"
#include "pg/aggregates/wrapped_call.h"
#include "pg/statistics/request.h"
#include "pg/values/value_type.h"

extern "C" {
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type.h>
#include <executor/nodeAgg.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <optimizer/tlist.h>
#include <utils/typcache.h>
}

namespace multiselect {
namespace {

// A parameter counts as constant: it changes only between scans, and a new scan starts new states.
bool is_immutable_during_scan(void* expression) {
    auto* node = static_cast<Node*>(expression);
    return !contain_var_clause(node) && !contain_subplans(node) && !contain_mutable_functions(node);
}

// Whether the arguments and the collation of the running call pass a test. A window node does not
// say which of its calls is running, so there any of ours with as many arguments may.
template <class Test>
bool may_have_arguments(FunctionCallInfo fcinfo, const Test& passes) {
    if (const Aggref* call = AggGetAggref(fcinfo))
        return passes(get_tlist_exprs(call->args, true), call->inputcollid);
    const List* calls = castNode(WindowAggState, fcinfo->context)->funcs;
    return std::ranges::any_of(
        items_of<WindowFuncExprState>(calls), [&](const WindowFuncExprState* state) {
            const WindowFunc* call = state->wfunc;
            return call->winagg && list_length(call->args) == PG_NARGS() - 1 &&
                   is_own_aggregate(call->winfnoid) && passes(call->args, call->inputcollid);
        });
}

// The same for a test of its value and the list of its request's arguments.
bool may_be_call(FunctionCallInfo fcinfo, CallForm form, bool (*test)(void* value, List* request)) {
    return may_have_arguments(fcinfo, [&](List* arguments, Oid /*collation*/) {
        return test(list_nth(arguments, form.value_index() - 1),
                    list_copy_tail(arguments, form.request_index() - 1));
    });
}

bool has_column(void* expression) {
    return contain_var_clause(static_cast<Node*>(expression));
}

}  // namespace

bool has_constant_request(FunctionCallInfo fcinfo, CallForm form) {
    return !is_wrapped(fcinfo) && !may_be_call(fcinfo, form, [](void*, List* request) {
        return !is_immutable_during_scan(request);
    });
}

Swapped find_swapped_argument(FunctionCallInfo fcinfo, CallForm form) {
    const auto looks_swapped = [](void* value, List* request) {
        return !has_column(value) && has_column(request);
    };
    if (is_wrapped(fcinfo) || !may_be_call(fcinfo, form, looks_swapped)) return Swapped::kNone;
    return form.input == Input::kPayloadAndValue ? Swapped::kKey : Swapped::kValue;
}

bool orders_value_descending(FunctionCallInfo fcinfo, CallForm form) {
    const Aggref* call = AggGetAggref(fcinfo);
    if (call == nullptr || call->aggorder == NIL) return false;
    const auto* key = linitial_node(SortGroupClause, call->aggorder);
    const auto* value = list_nth_node(TargetEntry, call->args, form.value_index() - 1);
    const Oid type = exprType(reinterpret_cast<Node*>(value->expr));
    // In quantile_by(x, x, 0.9 ORDER BY x DESC), the parser ties the ORDER BY to the first x.
    const auto* first = linitial_node(TargetEntry, call->args);
    const auto* ordered = equal(first->expr, value->expr) ? first : value;
    return key->tleSortGroupRef == ordered->ressortgroupref &&
           key->sortop == lookup_type_cache(type, TYPECACHE_GT_OPR)->gt_opr;
}

bool asks_for_little(FunctionCallInfo fcinfo, CallForm form) {
    const auto is_little = [](const Request& request) {
        return request.count <= tuning::kMostEntriesWithoutSortKeys;
    };
    const List* direct = AggGetAggref(fcinfo)->aggdirectargs;
    if (direct == NIL)
        return is_little(read_request(fcinfo->args + form.request_index(), form.request, false));
    auto* fraction = static_cast<Node*>(linitial(direct));
    if (exprType(fraction) != FLOAT8ARRAYOID || !IsA(fraction, Const))
        return exprType(fraction) == FLOAT8OID;
    const NullableDatum array = {castNode(Const, fraction)->constvalue,
                                 castNode(Const, fraction)->constisnull};
    return is_little(read_request(&array, RequestForm::of(FLOAT8ARRAYOID), false));
}

void check_collation_of_key(FunctionCallInfo fcinfo) {
    const auto has_other_collation = [](List* arguments, Oid of_call) {
        const Oid of_key = exprCollation(static_cast<Node*>(lsecond(arguments)));
        return OidIsValid(of_key) && of_key != of_call;
    };
    if (!may_have_arguments(fcinfo, has_other_collation)) return;
    ereport(ERROR, errcode(ERRCODE_COLLATION_MISMATCH),
            errmsg("collation of the value conflicts with that of the key"),
            errhint("Give the key, and only the key, a COLLATE clause."));
}

bool serves_only_mode(FunctionCallInfo fcinfo) {
    const Aggref* call = AggGetAggref(fcinfo);
    if (call == nullptr || is_wrapped(fcinfo) || call->aggdirectargs != NIL) return false;
    const auto* node = castNode(AggState, fcinfo->context);
    // Only the stand-in for mode() is an ordered-set aggregate of ours without direct arguments.
    return call->aggkind == AGGKIND_ORDERED_SET &&
           std::ranges::all_of(std::span(node->peragg, static_cast<size_t>(node->numaggs)),
                               [&](const AggStatePerAggData& other) {
                                   return other.transno != call->aggtransno ||
                                          other.aggref->aggfnoid == call->aggfnoid;
                               });
}

Oid order_of_call(FunctionCallInfo fcinfo, Oid type) {
    const Aggref* call = AggGetAggref(fcinfo);
    if (call == nullptr || !AGGKIND_IS_ORDERED_SET(call->aggkind)) return default_order(type);
    if (call->aggorder == NIL) elog(ERROR, "ordered-set aggregate has lost its order");
    return linitial_node(SortGroupClause, call->aggorder)->sortop;
}

}  // namespace multiselect
