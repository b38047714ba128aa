// The transition function, and its inverse for window frames that move.
#include "pg/state.h"

namespace multiselect {
namespace {

pg_noinline void check_request(const State& state, NullableDatum argument, Oid type) {
    if (is_plainly_equal(*state.request, argument, type)) return;
    const Request& request = read_request(argument, type, true);
    if (request != *state.request) report_changed_request(*state.request, request, type);
}

pg_noinline void append_record(Collection& values, ValueType& type, Datum value) {
    const ValueType::Image image = type.image_of(value);
    type.write_record(image, values.append(image.record_size));
}

template <class Key>
void append_key(Collection& values, int64 key) {
    *static_cast<Key*>(values.append(sizeof(Key))) = static_cast<Key>(key);
}

// (state, value [, request]). Runs for every row.
Datum collect(FunctionCallInfo fcinfo) {
    CallSite& site = CallSite::of_transition(fcinfo);
    State* state = state_argument(fcinfo);
    if (unlikely(state == nullptr)) {
        state = &site.create_state(fcinfo);
    } else if (unlikely(site.request_may_change())) {
        check_request(*state, fcinfo->args[2], site.request_type());
    }
    if (PG_ARGISNULL(1)) PG_RETURN_POINTER(state);

    const Datum value = PG_GETARG_DATUM(1);
    ValueType& type = site.type();
    if (unlikely(state->index != nullptr)) {
        state->index->insert(value);
    } else if (type.layout() == wire::Layout::kWideKeys) {
        append_key<int64>(state->values, key_of(type.key_kind(), value));
    } else if (type.layout() == wire::Layout::kNarrowKeys) {
        append_key<int32>(state->values, key_of(type.key_kind(), value));
    } else {
        append_record(state->values, type, value);
    }
    PG_RETURN_POINTER(state);
}

// (state, value [, request]). Returning NULL has the executor collect the frame afresh.
Datum remove_value(FunctionCallInfo fcinfo) {
    if (fcinfo->flinfo->fn_extra == nullptr) fcinfo->flinfo->fn_extra = &PlanNode::of(fcinfo);
    State* state = state_argument(fcinfo);
    if (state == nullptr || !state->site().node().is_window()) PG_RETURN_NULL();
    if (PG_ARGISNULL(1)) PG_RETURN_POINTER(state);

    if (state->index == nullptr)
        state->index = &FrameIndex::build(state->site().type(), state->values);
    if (!state->index->remove(PG_GETARG_DATUM(1))) PG_RETURN_NULL();
    PG_RETURN_POINTER(state);
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_collect) {
    return multiselect::collect(fcinfo);
}

SQL_FUNCTION(multiselect_remove) {
    return multiselect::remove_value(fcinfo);
}
