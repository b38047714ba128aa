// Partial aggregation: serializing, deserializing and combining states.
//
// A small state travels inside its row. A large one stays in the sender's file, and the row says
// where; the final function reads it from there. Only between machines does it always travel whole.
#include "pg/aggregates/call_site.h"
#include "pg/aggregates/gather_files.h"
#include "pg/aggregates/partial_format.h"
#include "pg/aggregates/wrapped_call.h"

extern "C" {
#include <utils/builtins.h>
}

namespace multiselect {
namespace {

size_t inline_limit() {
    return std::clamp(work_mem * tuning::kKiB / tuning::kInlineDivisor, tuning::kLeastInline,
                      tuning::kMostInline);
}

bytea* write_state(State& state, bool leaves_machine) {
    Collection& values = state.values;
    const size_t bytes = values.bytes();
    // A tiny state goes inline even if it is on disk. The receiver can spill values, but a
    // reference to a file stays in its memory, and it may get one for every group from every
    // sender.
    const bool is_written = bytes == values.bytes_on_disk() && bytes >= tuning::kLeastLeftInFile;
    const bool by_file = !leaves_machine && (bytes > inline_limit() || is_written);
    const ValueType& type = state.site().type();
    const PartialHeader header{values.store().layout(), type.keys_valid(), by_file,
                               std::bit_cast<std::array<uint8_t, 5>>(state.site().form())};

    const size_t size =
        VARHDRSZ + sizeof(header) + state.request->size() + (by_file ? sizeof(Handover) : bytes);
    // The row that holds it must stay below 1 GB too.
    if (size > MaxAllocSize - BLCKSZ) {
        ereport(
            ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
            errmsg("values of a group take more than 1 GB, and cannot be sent to another machine"),
            errhint("Build a tally on each shard, and aggregate the tallies."));
    }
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
    return result;
}

// Each call that shares a state has a column in the partial row, but the executor combines only one
// of them. So the first call sends the state, and the others an empty string.
Datum serialize(FunctionCallInfo fcinfo) {
    ExecutorNode::check_caller(fcinfo);
    State& state = *state_argument(fcinfo);
    CallSite& site = state.site();
    if (is_wrapped(fcinfo)) PG_RETURN_BYTEA_P(write_state(state, true));
    if (!site.node().is_partial()) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("multiselect serialization function called outside a partial aggregate"));
    }
    PG_RETURN_BYTEA_P(site.is_next_state() ? write_state(state, false) : cstring_to_text(""));
}

// `combine` always comes next, and reads the string itself.
Datum deserialize(FunctionCallInfo fcinfo) {
    ExecutorNode::check_caller(fcinfo);
    PG_RETURN_POINTER(PG_GETARG_BYTEA_PP(0));
}

// For an empty string: the column of the current row that has the state.
const bytea* find_shared_state(FunctionCallInfo fcinfo) {
    const auto* node = castNode(AggState, fcinfo->context);
    for (const Aggref* call : items_of<Aggref>(node->aggs)) {
        const Expr* column = linitial_node(TargetEntry, call->args)->expr;
        if (call->aggtransno != AggGetAggref(fcinfo)->aggtransno || !IsA(column, Var)) continue;
        bool is_null = false;
        const Datum value = slot_getattr(node->tmpcontext->ecxt_outertuple,
                                         castNode(Var, column)->varattno, &is_null);
        const bytea* state = is_null ? nullptr : DatumGetByteaPP(value);
        if (state != nullptr && VARSIZE_ANY_EXHDR(state) > 0) return state;
    }
    report_corrupt_values();
}

Partial read_state(FunctionCallInfo fcinfo) {
    const auto* serialized = reinterpret_cast<const bytea*>(PG_GETARG_POINTER(1));
    const bool from_elsewhere = is_wrapped(fcinfo);
    if (VARSIZE_ANY_EXHDR(serialized) == 0 && !from_elsewhere)
        serialized = find_shared_state(fcinfo);
    const std::span<std::byte> aligned = make_array<std::byte>(VARSIZE_ANY_EXHDR(serialized));
    std::memcpy(aligned.data(), VARDATA_ANY(serialized), aligned.size());
    const std::optional<Partial> partial = parse_partial(aligned);
    if (!partial || (from_elsewhere && partial->handover != nullptr)) report_corrupt_values();
    return *partial;
}

Datum combine(FunctionCallInfo fcinfo) {
    complete_wrapped_call(fcinfo);
    if (fcinfo->flinfo->fn_extra == nullptr) ExecutorNode::of(fcinfo);
    watch_gathers_for_rescan();
    State* state = state_argument(fcinfo);
    if (PG_ARGISNULL(1)) {
        if (state == nullptr) PG_RETURN_NULL();
        PG_RETURN_POINTER(state);
    }

    const Partial partial = read_state(fcinfo);
    const auto form = std::bit_cast<CallForm>(partial.header.call_form);
    CallSite& site = CallSite::of_combine(fcinfo, form);
    const Layout layout = partial.header.layout;
    if (form != site.form() ||
        (layout != site.type().layout() && layout != site.first_type().layout()))
        report_corrupt_values();
    if (state == nullptr) {
        state = &site.create_state(fcinfo, *partial.request);
    } else if (*partial.request != *state->request) {
        report_changed_request(*state->request, *partial.request, form.request, Swapped::kNone);
    }
    if (partial.header.keys_valid == 0) site.type().distrust_keys();

    if (layout == site.type().layout()) state = &site.with_records(*state);
    // Compact keys may come for a group that has records.
    State& receiver = layout == state->values.store().layout()
                          ? *state
                          : site.create_state(fcinfo, *partial.request);
    if (partial.handover == nullptr) {
        receiver.values.append_block(partial.block);
    } else {
        const FileName& name = partial.handover->file;
        SpillFile& file = name.process == MyProcPid ? ExecutorNode::kept_file(name)
                                                    : receiver.values.store().borrow_file(name);
        receiver.values.adopt(file, *partial.handover);
    }
    if (&receiver != state) move_to_records(receiver.collected(), state->values, site.type());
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
