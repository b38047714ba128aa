#include "pg/batch/grouping/deferred_rows.h"

#include "pg/storage/spill_file.h"

extern "C" {
#include <common/hashfn.h>
#include <utils/datum.h>
}

namespace multiselect {
namespace {

struct RowHeader {
    uint64 size : 48;
    uint64 set : 16;  // the parser allows at most 4,096 grouping sets
};

}  // namespace

DeferredRows::DeferredRows(const EState* query, TupleDesc input, const Bitmapset* wanted)
    : input_(input),
      wanted_(wanted),
      memory_(query),
      buffer_(input->natts, wanted),
      context_(AllocSetContextCreate(CurrentMemoryContext, "multiselect deferred rows",
                                     ALLOCSET_DEFAULT_SIZES)) {}

char* DeferredRows::room_for(size_t bytes) {
    if (bytes > row_.size()) {
        if (!row_.empty()) pfree(row_.data());
        row_ = make_array<char>(bytes, context_);
    }
    return row_.data();
}

// On tape, a row is a RowHeader followed by its columns in the format of datumSerialize.
void DeferredRows::add(const Batch& batch, Row row, size_t set, uint64 hash) {
    const auto for_each_value = [&](const auto& visit) {
        for_each_member(wanted_, [&](int number) {
            const FormData_pg_attribute* type = TupleDescAttr(input_, number - 1);
            visit(batch.column(number).at(row), type->attbyval, type->attlen);
        });
    };
    size_t size = 0;
    for_each_value([&](NullableDatum datum, bool by_value, int length) {
        size += datumEstimateSpace(datum.value, datum.isnull, by_value, length);
    });
    const RowHeader header{size & ((uint64{1} << 48) - 1), static_cast<uint16>(set)};
    char* bytes = room_for(sizeof(header) + size);
    std::memcpy(bytes, &header, sizeof(header));
    char* next = bytes + sizeof(header);
    for_each_value([&](NullableDatum datum, bool by_value, int length) {
        datumSerialize(datum.value, datum.isnull, by_value, length, &next);
    });

    // Mix the pass number into the hash. All rows that we read from one tape chose the same tape
    // last time, so with an unchanged hash they would all land on a single tape again.
    const uint32 mixed = murmurhash32(static_cast<uint32>((hash >> 32) + passes_ * 0x9E37'79B9) ^
                                      murmurhash32(static_cast<uint32>(hash)));
    in_context(context_, [&] {
        if (tapes_ == nullptr) {
            tapes_ = LogicalTapeSetCreate(true, nullptr, -1);
            filling_ = make_array<LogicalTape*>(tuning::kDeferredTapes);
            std::ranges::fill(filling_, nullptr);
        }
        LogicalTape*& tape = filling_[mixed % tuning::kDeferredTapes];
        if (tape == nullptr) tape = LogicalTapeCreate(tapes_);
        LogicalTapeWrite(tape, bytes, sizeof(header) + size);
    });
}

// The newest tapes are read first. This depth-first order keeps the list of waiting tapes short.
bool DeferredRows::start_next_tape() {
    in_context(context_, [&] {
        for (LogicalTape*& tape : filling_) {
            if (tape == nullptr) continue;
            // Rewinding frees the tape's write buffer, and it gets a read buffer only when it is
            // read.
            LogicalTapeRewindForRead(tape, BLCKSZ);
            waiting_ = lappend(waiting_, std::exchange(tape, nullptr));
        }
    });
    if (reading_ != nullptr) LogicalTapeClose(std::exchange(reading_, nullptr));
    if (waiting_ == NIL) return false;
    reading_ = static_cast<LogicalTape*>(llast(waiting_));
    waiting_ = list_delete_last(waiting_);
    ++passes_;
    return true;
}

Batch DeferredRows::next(Pace /*pace*/) {
    memory_.forget_values();
    const Column* columns = buffer_.columns(memory_);
    const auto read = [&](void* to, size_t size) {
        return in_context(context_, [&] { return LogicalTapeRead(reading_, to, size); });
    };
    size_t count = 0;
    for (; count < buffer_.capacity() && !memory_.is_full(); ++count) {
        RowHeader header{};
        const size_t found = read(&header, sizeof(header));
        if (found == 0) break;
        const size_t size = header.size;
        if (found != sizeof(header) || read(room_for(size), size) != size) report_corrupt_values();
        sets_[count] = header.set;
        char* next = row_.data();
        in_context(memory_.values_context(), [&] {
            for_each_member(wanted_, [&](int number) {
                columns[number - 1].values[count] =
                    datumRestore(&next, &columns[number - 1].nulls[count]);
            });
        });
    }
    return buffer_.first(memory_, count);
}

void DeferredRows::clear() {
    if (tapes_ == nullptr) return;
    LogicalTapeSetClose(std::exchange(tapes_, nullptr));
    MemoryContextReset(context_);
    memory_.end_scan();
    filling_ = {};
    waiting_ = NIL;
    reading_ = nullptr;
    passes_ = 0;
    row_ = {};
}

}  // namespace multiselect
