// The transition function, and its inverse for window frames that move.
#include "pg/aggregates/call_analysis.h"
#include "pg/aggregates/call_site.h"
#include "pg/aggregates/wrapped_call.h"
#include "pg/tally/tally.h"

namespace multiselect {
namespace {

CallSite& site_for_row(FunctionCallInfo fcinfo, Input input) {
    if (unlikely(complete_wrapped_call(fcinfo))) detoast_arguments(fcinfo);
    return CallSite::of_transition(fcinfo, input);
}

// The group's state, once the row's request has been checked.
State& state_for_row(FunctionCallInfo fcinfo, CallSite& site) {
    State* state = state_argument(fcinfo);
    if (state == nullptr) return site.create_state(fcinfo);
    const CallForm form = site.form();
    const NullableDatum* arguments = fcinfo->args + form.request_index();
    if (!site.request_may_change() || is_plainly_equal(*state->request, arguments, form.request))
        return *state;
    const Request& request = read_request(arguments, form.request, true);
    if (request != *state->request) {
        report_changed_request(*state->request, request, form.request,
                               find_swapped_argument(fcinfo, form));
    }
    return *state;
}

// (state, value [, request])
pg_noinline Datum collect(FunctionCallInfo fcinfo) {
    CallSite& site = site_for_row(fcinfo, Input::kValue);
    State& state = state_for_row(fcinfo, site);
    if (PG_ARGISNULL(1)) PG_RETURN_POINTER(&state);
    if (state.index == nullptr) PG_RETURN_POINTER(&site.append(state, PG_GETARG_DATUM(1)));
    state.index->insert(PG_GETARG_DATUM(1));
    PG_RETURN_POINTER(&state);
}

// (state, value, weight [, request])
Datum collect_weighted(FunctionCallInfo fcinfo) {
    CallSite& site = site_for_row(fcinfo, Input::kValueAndWeight);
    State& state = state_for_row(fcinfo, site);
    const Datum weight = read_weight(fcinfo->args[2], site.weight_type());
    if (!PG_ARGISNULL(1)) append_weighted(state.values, site.type(), PG_GETARG_DATUM(1), weight);
    PG_RETURN_POINTER(&state);
}

// (state, payload, value, request)
Datum collect_with_payload(FunctionCallInfo fcinfo) {
    CallSite& site = site_for_row(fcinfo, Input::kPayloadAndValue);
    State& state = state_for_row(fcinfo, site);
    if (PG_ARGISNULL(2)) PG_RETURN_POINTER(&state);
    PG_RETURN_POINTER(&site.append(state, PG_GETARG_DATUM(2), fcinfo->args[1]));
}

// (state, tally [, request])
Datum collect_tally(FunctionCallInfo fcinfo) {
    CallSite& site = site_for_row(fcinfo, Input::kTally);
    const bool in_window = site.node().is_window();
    if (PG_ARGISNULL(0)) {
        // Outside a window, only the state tells empty tallies from none.
        if (PG_ARGISNULL(1) && !site.form().has_request() && !in_window) PG_RETURN_NULL();
        site.frame() = {};
    }
    State& state = state_for_row(fcinfo, site);
    if (PG_ARGISNULL(1)) PG_RETURN_POINTER(&state);
    ++site.frame().tallies;
    site.selected().outdate();
    scan_tally(PG_GETARG_DATUM(1), site.type().oid(), [&](ValueBatch batch) {
        state.index != nullptr ? state.counted_index()->add_all(batch)
                               : append_merging(state.values, site.type(), batch);
    });
    PG_RETURN_POINTER(&state);
}

template <class Key>
Datum append_key(FunctionCallInfo fcinfo, KeyKind kind) {
    Collection& values = state_argument(fcinfo)->values;
    if (unlikely(values.room() < sizeof(Key))) return collect(fcinfo);
    *static_cast<Key*>(values.append(sizeof(Key))) =
        static_cast<Key>(key_of(kind, PG_GETARG_DATUM(1)));
    return PG_GETARG_DATUM(0);
}

// What `collect` does for nearly every row, without a call or a stack frame.
Datum collect_quickly(FunctionCallInfo fcinfo) {
    const auto* site = static_cast<const CallSite*>(fcinfo->flinfo->fn_extra);
    if (unlikely(site == nullptr || PG_ARGISNULL(0) || PG_ARGISNULL(1))) return collect(fcinfo);
    const KeyKind kind = site->plain_key_kind();
    if (kind == KeyKind::kFloat64 || kind == KeyKind::kInt64) {
        return append_key<int64>(fcinfo, kind);
    }
    return kind != KeyKind::kNone ? append_key<int32>(fcinfo, kind) : collect(fcinfo);
}

bool remove_tally(State& state, Datum tally) {
    --state.site().frame().tallies;
    bool was_there = true;
    scan_tally(tally, state.site().type().oid(), [&](ValueBatch batch) {
        was_there = was_there && state.counted_index()->remove_all(batch);
    });
    return was_there;
}

// (state, value or tally [, request]). Returning NULL has the executor collect the frame afresh.
Datum remove_value(FunctionCallInfo fcinfo) {
    ExecutorNode::check_caller(fcinfo);
    State* state = state_argument(fcinfo);
    if (state == nullptr || !state->site().node().is_window() ||
        state->site().form().input == Input::kValueAndWeight || state->site().type().has_payload())
        PG_RETURN_NULL();
    if (PG_ARGISNULL(1)) PG_RETURN_POINTER(state);

    if (state->index == nullptr) state->index = &FrameIndex::build(state->collected());
    const bool was_there = state->site().form().input == Input::kTally
                               ? remove_tally(*state, PG_GETARG_DATUM(1))
                               : state->index->remove(PG_GETARG_DATUM(1));
    if (!was_there) PG_RETURN_NULL();
    PG_RETURN_POINTER(state);
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_collect) {
    return multiselect::collect_quickly(fcinfo);
}

SQL_FUNCTION(multiselect_collect_weighted) {
    return multiselect::collect_weighted(fcinfo);
}

SQL_FUNCTION(multiselect_collect_by) {
    return multiselect::collect_with_payload(fcinfo);
}

SQL_FUNCTION(multiselect_collect_tally) {
    return multiselect::collect_tally(fcinfo);
}

SQL_FUNCTION(multiselect_remove) {
    return multiselect::remove_value(fcinfo);
}
