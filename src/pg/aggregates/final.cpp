// The final functions of multiselect, quantile_disc, quantile_cont and median.
#include "pg/aggregates/final_call.h"

extern "C" {
#include <catalog/pg_type.h>
}

namespace multiselect {
namespace {

// (state, NULL value [, NULL request]). The extra arguments only resolve the types.
Datum finish(FunctionCallInfo fcinfo, MakeStatistic make_statistic) {
    auto* call = static_cast<FinalCall*>(fcinfo->flinfo->fn_extra);
    State* state = state_argument(fcinfo);
    if (call == nullptr) {
        ExecutorNode::of(fcinfo);
        // A type without an order is an error even if there are no rows.
        if (state == nullptr) default_order(get_fn_expr_argtype(fcinfo->flinfo, 1));
    }
    if (state == nullptr || state->size() == 0 || state->request->shape == Request::kNull) {
        PG_RETURN_NULL();
    }

    CallSite& site = state->site();
    const Request& request = *state->request;
    if (call == nullptr) {
        const Oid request_type =
            PG_NARGS() > 2 ? get_fn_expr_argtype(fcinfo->flinfo, 2) : InvalidOid;
        if (request_type != site.request_type()) {
            ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                    errmsg("multiselect final function does not match its transition function"));
        }
        call = make<FinalCall>(site.node().context(), fcinfo, site, make_statistic, request);
        fcinfo->flinfo->fn_extra = call;
    }
    if (!call->is_prepared(*state, request)) call->prepare(*state, request);
    const NullableDatum result = call->result(*state, request);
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
