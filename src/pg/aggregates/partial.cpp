// Partial aggregation: serializing, deserializing and combining states.
//
// A small state travels inside its row. A large one stays in the sender's file, and the row says
// where; the final function reads it from there.
#include "pg/aggregates/call_site.h"
#include "pg/aggregates/partial_format.h"

namespace multiselect {
namespace {

size_t inline_limit() {
    return std::clamp(work_mem * tuning::kKiB / tuning::kInlineDivisor, tuning::kLeastInline,
                      tuning::kMostInline);
}

Datum serialize(FunctionCallInfo fcinfo) {
    ExecutorNode::check_caller(fcinfo);
    State& state = *state_argument(fcinfo);
    if (!state.site().node().is_partial()) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("multiselect serialization function called outside a partial aggregate"));
    }
    state.site().node().watch_for_rescan();
    Collection& values = state.values;
    const size_t bytes = values.bytes();
    // A small state goes inline even if it is on disk. The receiver can spill values, but a
    // reference to a file stays in its memory, and it may get one for every group from every
    // sender.
    const bool by_file = bytes > inline_limit();
    const ValueType& type = state.site().type();
    const PartialHeader header{type.layout(), type.keys_valid(), by_file, {}};

    const size_t size =
        VARHDRSZ + sizeof(header) + state.request->size() + (by_file ? sizeof(Handover) : bytes);
    auto* result = static_cast<bytea*>(palloc(size));
    SET_VARSIZE(result, size);
    std::span room(reinterpret_cast<std::byte*>(VARDATA(result)), size - VARHDRSZ);
    const auto write = [&](Bytes part) {
        if (part.size() > room.size()) report_corrupt_values();
        std::ranges::copy(part, room.begin());
        room = room.subspan(part.size());
    };
    write(bytes_of(header));
    write(state.request->bytes());
    if (by_file) {
        write(bytes_of(values.hand_over()));
    } else {
        values.scan(write);
    }
    if (!room.empty()) report_corrupt_values();
    PG_RETURN_BYTEA_P(result);
}

// The result is not a State but a parsed view for `combine`, which always comes next.
Datum deserialize(FunctionCallInfo fcinfo) {
    ExecutorNode::check_caller(fcinfo);
    const bytea* serialized = PG_GETARG_BYTEA_PP(0);
    const std::span<std::byte> aligned = make_array<std::byte>(VARSIZE_ANY_EXHDR(serialized));
    std::memcpy(aligned.data(), VARDATA_ANY(serialized), aligned.size());
    const std::optional<Partial> partial = parse_partial(aligned);
    if (!partial) report_corrupt_values();
    PG_RETURN_POINTER(make<Partial>(CurrentMemoryContext, *partial));
}

Datum combine(FunctionCallInfo fcinfo) {
    CallSite& site = CallSite::of_combine(fcinfo);
    State* state = state_argument(fcinfo);
    if (PG_ARGISNULL(1)) {
        if (state == nullptr) PG_RETURN_NULL();
        PG_RETURN_POINTER(state);
    }

    const auto& partial = *reinterpret_cast<const Partial*>(PG_GETARG_POINTER(1));
    if (partial.header.layout != site.type().layout()) report_corrupt_values();
    if (state == nullptr) {
        state = &site.create_state(fcinfo, *partial.request);
    } else if (*partial.request != *state->request) {
        report_changed_request(*state->request, *partial.request, site.request_type());
    }
    if (partial.header.keys_valid == 0) site.type().distrust_keys();

    if (partial.handover == nullptr) {
        state->values.append_block(partial.block);
    } else {
        const FileName& name = partial.handover->file;
        SpillFile& file = name.process == MyProcPid ? ExecutorNode::kept_file(name)
                                                    : state->values.store().borrow_file(name);
        state->values.adopt(file, *partial.handover);
    }
    PG_RETURN_POINTER(state);
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_serialize) {
    return multiselect::serialize(fcinfo);
}

SQL_FUNCTION(multiselect_deserialize) {
    return multiselect::deserialize(fcinfo);
}

SQL_FUNCTION(multiselect_combine) {
    return multiselect::combine(fcinfo);
}
