// The final functions of multiselect, quantile_disc, quantile_cont and median.
#include "pg/aggregates/call_analysis.h"
#include "pg/aggregates/final_call.h"

namespace multiselect {
namespace {

FinalCall& call_of(FunctionCallInfo fcinfo, const State& state, MakeStatistic make_statistic) {
    if (fcinfo->flinfo->fn_extra == nullptr) {
        CallSite& site = state.site();
        const bool has_request = PG_NARGS() > 2;
        if ((has_request ? get_fn_expr_argtype(fcinfo->flinfo, 2) : InvalidOid) !=
            site.request_type()) {
            ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                    errmsg("multiselect final function does not match its transition function"));
        }
        MemoryContext context = site.node().context();
        // Without a request this is median, which has no direction.
        const bool descending = has_request && orders_value_descending(fcinfo);
        fcinfo->flinfo->fn_extra =
            make<FinalCall>(context, fcinfo, site,
                            make_statistic({site.type(), descending, context}), *state.request);
    }
    return *static_cast<FinalCall*>(fcinfo->flinfo->fn_extra);
}

// (state, NULL value [, NULL request]). The extra arguments only resolve the types.
Datum finish(FunctionCallInfo fcinfo, MakeStatistic make_statistic) {
    State* state = state_argument(fcinfo);
    if (fcinfo->flinfo->fn_extra == nullptr) {
        ExecutorNode::of(fcinfo);
        // A type without an order is an error even if there are no rows.
        if (state == nullptr) default_order(get_fn_expr_argtype(fcinfo->flinfo, 1));
    }
    if (state == nullptr || state->size() == 0 || state->request->shape == Request::kNull)
        PG_RETURN_NULL();

    const Request& request = *state->request;
    FinalCall& call = call_of(fcinfo, *state, make_statistic);
    if (!call.is_prepared(*state, request))
        call.prepare(*state, request, !AggStateIsShared(fcinfo));
    const NullableDatum result = call.result(*state, request);
    fcinfo->isnull = result.isnull;
    return result.value;
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_rank_final) {
    return multiselect::finish(fcinfo, multiselect::make_value_at_rank);
}

SQL_FUNCTION(multiselect_disc_final) {
    return multiselect::finish(fcinfo, multiselect::make_discrete_quantile);
}

SQL_FUNCTION(multiselect_cont_final) {
    return multiselect::finish(fcinfo, multiselect::make_continuous_quantile);
}
