// The final functions of multiselect, quantile_disc, quantile_cont and median.
#include "pg/question.h"

extern "C" {
#include <catalog/pg_type.h>
}

namespace multiselect {
namespace {

// (state, NULL value [, NULL request]). The extra arguments only resolve the types.
Datum finish(FunctionCallInfo fcinfo, Method method) {
    auto* answerer = static_cast<Answerer*>(fcinfo->flinfo->fn_extra);
    State* state = state_argument(fcinfo);
    if (answerer == nullptr) {
        PlanNode::of(fcinfo);
        // A type without an order is an error even if there are no rows.
        if (state == nullptr) default_order(get_fn_expr_argtype(fcinfo->flinfo, 1));
    }
    if (state == nullptr || state->size() == 0 || state->request->shape == Request::kNull) {
        PG_RETURN_NULL();
    }

    CallSite& site = state->site();
    const Question question = Question::ask(method, site.type(), *state->request);
    if (answerer == nullptr) {
        const Oid request_type =
            PG_NARGS() > 2 ? get_fn_expr_argtype(fcinfo->flinfo, 2) : InvalidOid;
        if (request_type != site.request_type()) {
            ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                    errmsg("multiselect final function does not match its transition function"));
        }
        answerer = make<Answerer>(site.node().context(), fcinfo, site, question);
        fcinfo->flinfo->fn_extra = answerer;
    }
    if (!answerer->is_prepared(*state, question)) answerer->prepare(*state, question);
    const NullableDatum result = answerer->answer(*state, question);
    fcinfo->isnull = result.isnull;
    return result.value;
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_rank_final) {
    return multiselect::finish(fcinfo, multiselect::Method::kRank);
}

SQL_FUNCTION(multiselect_disc_final) {
    return multiselect::finish(fcinfo, multiselect::Method::kDiscrete);
}

SQL_FUNCTION(multiselect_cont_final) {
    return multiselect::finish(fcinfo, multiselect::Method::kContinuous);
}
