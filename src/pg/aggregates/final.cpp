// The final functions of the aggregates that users call.
#include "pg/aggregates/call_analysis.h"
#include "pg/aggregates/final_call.h"
#include "pg/statistics/definitions.h"

namespace multiselect {
namespace {

// What tells one final function from another.
struct Kind {
    MakeStatistic make_statistic;
    RequestForm::Entries entries;
    bool weighted = false;
    bool has_bounds = false;
};

FinalCall& call_of(FunctionCallInfo fcinfo, const State& state, const Kind& kind) {
    if (fcinfo->flinfo->fn_extra == nullptr) {
        CallSite& site = state.site();
        const CallForm form = CallForm::of(fcinfo, kind.weighted);
        const bool has_bounds = form.request.second == RequestForm::kUpperBound;
        if (form != site.form() || has_bounds != kind.has_bounds ||
            (form.has_request() && form.request.entries != kind.entries)) {
            ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                    errmsg("multiselect final function does not match its transition function"));
        }
        MemoryContext context = site.node().context();
        // Only quantile_disc and quantile_cont have a direction. Without a request, they serve
        // median.
        const bool descending = form.request.entries == RequestForm::kFractions && !kind.weighted &&
                                orders_value_descending(fcinfo);
        fcinfo->flinfo->fn_extra = make<FinalCall>(
            context, fcinfo, site, kind.make_statistic({site.type(), descending, context}),
            *state.request);
    }
    return *static_cast<FinalCall*>(fcinfo->flinfo->fn_extra);
}

// (state, and a NULL for each of the aggregate's arguments, which only resolve the types)
Datum finish(FunctionCallInfo fcinfo, const Kind& kind) {
    State* state = state_argument(fcinfo);
    if (fcinfo->flinfo->fn_extra == nullptr) {
        ExecutorNode::of(fcinfo);
        // A type without an order is an error even if there are no rows.
        if (state == nullptr) default_order(get_fn_expr_argtype(fcinfo->flinfo, 1));
    }
    // Both quantiles share the transition function, which so cannot tell.
    if (state != nullptr)
        check_method(state->request->method, kind.make_statistic == make_continuous_quantile);
    if (state == nullptr || state->size() == 0 || state->request->shape == Request::kNull)
        PG_RETURN_NULL();

    const Request& request = *state->request;
    FinalCall& call = call_of(fcinfo, *state, kind);
    if (!call.is_prepared(*state, request))
        call.prepare(*state, request, !AggStateIsShared(fcinfo));
    const NullableDatum result = call.result(*state, request);
    fcinfo->isnull = result.isnull;
    return result.value;
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_rank_final) {
    using namespace multiselect;
    return finish(fcinfo, {make_value_at_rank, RequestForm::kRanks});
}

SQL_FUNCTION(multiselect_disc_final) {
    using namespace multiselect;
    return finish(fcinfo, {make_discrete_quantile, RequestForm::kFractions});
}

SQL_FUNCTION(multiselect_cont_final) {
    using namespace multiselect;
    return finish(fcinfo, {make_continuous_quantile, RequestForm::kFractions});
}

SQL_FUNCTION(multiselect_weighted_disc_final) {
    using namespace multiselect;
    return finish(fcinfo, {.make_statistic = make_discrete_quantile,
                           .entries = RequestForm::kFractions,
                           .weighted = true});
}

SQL_FUNCTION(multiselect_weighted_cont_final) {
    using namespace multiselect;
    return finish(fcinfo, {.make_statistic = make_continuous_quantile,
                           .entries = RequestForm::kFractions,
                           .weighted = true});
}

SQL_FUNCTION(multiselect_mad_final) {
    using namespace multiselect;
    return finish(fcinfo, {make_median_absolute_deviation, RequestForm::kNone});
}

SQL_FUNCTION(multiselect_trimmed_final) {
    using namespace multiselect;
    return finish(fcinfo, {.make_statistic = make_trimmed_mean,
                           .entries = RequestForm::kFractions,
                           .has_bounds = true});
}

SQL_FUNCTION(multiselect_winsorized_final) {
    using namespace multiselect;
    return finish(fcinfo, {.make_statistic = make_winsorized_mean,
                           .entries = RequestForm::kFractions,
                           .has_bounds = true});
}
