// The final functions of the aggregates that users call.
#include "pg/aggregates/call_analysis.h"
#include "pg/aggregates/final_call.h"
#include "pg/aggregates/wrapped_call.h"
#include "pg/statistics/definitions.h"
#include "pg/tally/build.h"
#include "pg/tally/tally.h"

namespace multiselect {
namespace {

// What tells one final function from another.
struct Kind {
    MakeStatistic make_statistic;
    RequestForm::Entries entries;
    Input input = Input::kValue;
    bool has_bounds = false;
};

[[noreturn]] void report_mismatch() {
    ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
            errmsg("multiselect final function does not match its transition function"));
    pg_unreachable();
}

FinalCall& call_of(FunctionCallInfo fcinfo, const State& state, const Kind& kind) {
    if (fcinfo->flinfo->fn_extra == nullptr) {
        CallSite& site = state.site();
        // A function for values also serves their tallies.
        const bool has_tallies = kind.input == Input::kValue && site.form().input == Input::kTally;
        const CallForm form = CallForm::of(fcinfo, has_tallies ? Input::kTally : kind.input);
        const bool has_bounds = form.request.second == RequestForm::kUpperBound;
        if (form != site.form() || has_bounds != kind.has_bounds ||
            (form.has_request() && form.request.entries != kind.entries)) {
            report_mismatch();
        }
        MemoryContext context = site.node().context();
        // Only the unweighted quantiles have a direction. Without a request, they serve median.
        const bool descending = form.request.entries == RequestForm::kFractions &&
                                kind.input != Input::kValueAndWeight &&
                                orders_value_descending(fcinfo, form);
        fcinfo->flinfo->fn_extra = make<FinalCall>(
            context, fcinfo, site, kind.make_statistic({site.type(), descending, context}),
            *state.request);
    }
    return *static_cast<FinalCall*>(fcinfo->flinfo->fn_extra);
}

// A type without an order is an error even if there are no rows.
void check_has_order(Oid type) {
    if (TallyElement::find_for_tally_type(type) == nullptr) default_order(type);
}

// (state, and a NULL for each of the aggregate's arguments, which only resolve the types)
Datum finish(FunctionCallInfo fcinfo, const Kind& kind) {
    complete_wrapped_call(fcinfo);
    State* state = state_argument(fcinfo);
    if (fcinfo->flinfo->fn_extra == nullptr) {
        ExecutorNode::of(fcinfo);
        if (state == nullptr)
            check_has_order(get_fn_expr_argtype(
                fcinfo->flinfo, CallForm{.input = kind.input, .request = {}}.value_index()));
    }
    if (state == nullptr) PG_RETURN_NULL();
    // Both quantiles share the transition function, which so cannot tell.
    check_method(state->request->method, kind.make_statistic == make_continuous_quantile);
    if (state->size() == 0 || state->request->shape == Request::kNull) PG_RETURN_NULL();

    const Request& request = *state->request;
    FinalCall& call = call_of(fcinfo, *state, kind);
    if (!call.is_prepared(*state, request))
        call.prepare(*state, request, !AggStateIsShared(fcinfo));
    const NullableDatum result = call.result(*state, request);
    fcinfo->isnull = result.isnull;
    return result.value;
}

// The same arguments. A tally needs every value, so nothing is selected.
Datum finish_tally(FunctionCallInfo fcinfo) {
    complete_wrapped_call(fcinfo);
    if (fcinfo->flinfo->fn_extra == nullptr) {
        ExecutorNode::of(fcinfo);
        fcinfo->flinfo->fn_extra = const_cast<TallyElement*>(
            &TallyElement::of_tally_type(get_fn_expr_rettype(fcinfo->flinfo)));
    }
    State* state = state_argument(fcinfo);
    if (state == nullptr) PG_RETURN_NULL();
    CallSite& site = state->site();
    const auto* element = static_cast<const TallyElement*>(fcinfo->flinfo->fn_extra);
    const bool has_tallies = site.form().input == Input::kTally;
    if (element != TallyElement::for_values(site.type().oid()) ||
        site.form().weighting > Weighting::kInteger || site.type().has_payload() ||
        (state->index != nullptr && !has_tallies))
        report_mismatch();
    if (has_tallies ? site.node().is_window() && site.frame().tallies == 0 : state->size() == 0)
        PG_RETURN_NULL();
    if (has_tallies && site.node().is_window() && state->index == nullptr) {
        const Rank total = count_values(state->collected());
        if (is_worth_an_index(std::exchange(site.frame().last_total, total), total))
            state->index = &FrameIndex::build(state->collected());
    }
    if (state->index == nullptr) return build_tally(state->collected(), *element);
    TallyWriter writer(*element);
    state->counted_index()->scan([&](Datum value, Rank count) { writer.add(value, count); });
    return writer.finish();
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
                           .input = Input::kValueAndWeight});
}

SQL_FUNCTION(multiselect_weighted_cont_final) {
    using namespace multiselect;
    return finish(fcinfo, {.make_statistic = make_continuous_quantile,
                           .entries = RequestForm::kFractions,
                           .input = Input::kValueAndWeight});
}

SQL_FUNCTION(multiselect_rank_by_final) {
    using namespace multiselect;
    return finish(fcinfo, {make_value_at_rank, RequestForm::kRanks, Input::kPayloadAndValue});
}

SQL_FUNCTION(multiselect_disc_by_final) {
    using namespace multiselect;
    return finish(fcinfo,
                  {make_discrete_quantile, RequestForm::kFractions, Input::kPayloadAndValue});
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

SQL_FUNCTION(multiselect_tally_final) {
    return multiselect::finish_tally(fcinfo);
}
