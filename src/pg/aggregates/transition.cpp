// The transition function, and its inverse for window frames that move.
#include "pg/aggregates/call_analysis.h"
#include "pg/aggregates/call_site.h"

namespace multiselect {
namespace {

void check_request(FunctionCallInfo fcinfo, const State& state, Oid type) {
    const NullableDatum argument = fcinfo->args[2];
    if (is_plainly_equal(*state.request, argument, type)) return;
    const Request& request = read_request(argument, type, true);
    if (request != *state.request) {
        report_changed_request(*state.request, request, type, has_swapped_arguments(fcinfo));
    }
}

void add_value(State& state, ValueType& type, Datum value) {
    Collection& values = state.values;
    if (state.index != nullptr) {
        state.index->insert(value);
    } else if (type.layout() == Layout::kWideKeys) {
        *static_cast<int64*>(values.append(sizeof(int64))) = key_of(type.key_kind(), value);
    } else if (type.layout() == Layout::kNarrowKeys) {
        *static_cast<int32*>(values.append(sizeof(int32))) =
            static_cast<int32>(key_of(type.key_kind(), value));
    } else {
        const ValueType::Image image = type.image_of(value);
        type.write_record(image, values.append(image.record_size));
    }
}

// (state, value [, request])
pg_noinline Datum collect(FunctionCallInfo fcinfo) {
    CallSite& site = CallSite::of_transition(fcinfo);
    State* state = state_argument(fcinfo);
    if (state == nullptr) {
        state = &site.create_state(fcinfo);
    } else if (site.request_may_change()) {
        check_request(fcinfo, *state, site.request_type());
    }
    if (!PG_ARGISNULL(1)) add_value(*state, site.type(), PG_GETARG_DATUM(1));
    PG_RETURN_POINTER(state);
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

// (state, value [, request]). Returning NULL has the executor collect the frame afresh.
Datum remove_value(FunctionCallInfo fcinfo) {
    ExecutorNode::check_caller(fcinfo);
    State* state = state_argument(fcinfo);
    if (state == nullptr || !state->site().node().is_window()) PG_RETURN_NULL();
    if (PG_ARGISNULL(1)) PG_RETURN_POINTER(state);

    if (state->index == nullptr) {
        state->index = &FrameIndex::build(state->site().type(), state->values);
    }
    if (!state->index->remove(PG_GETARG_DATUM(1))) PG_RETURN_NULL();
    PG_RETURN_POINTER(state);
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_collect) {
    return multiselect::collect_quickly(fcinfo);
}

SQL_FUNCTION(multiselect_remove) {
    return multiselect::remove_value(fcinfo);
}
