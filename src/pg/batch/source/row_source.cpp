#include "pg/batch/source/row_source.h"

extern "C" {
#include <executor/executor.h>
#include <storage/bufmgr.h>
#include <utils/expandeddatum.h>
}

namespace multiselect {

RowSource::RowSource(PlanState* node, const Bitmapset* wanted)
    : node_(node),
      memory_(node->state),
      buffer_(ExecGetResultType(node)->natts, wanted),
      wanted_(make_array<Wanted>(static_cast<size_t>(bms_num_members(wanted)))) {
    size_t count = 0;
    for_each_member(wanted, [&](int number) {
        const FormData_pg_attribute* attribute = TupleDescAttr(ExecGetResultType(node), number - 1);
        wanted_[count++] = {number - 1, attribute->attlen, attribute->attbyval};
    });
}

// A node's row lasts until we ask for the next. So one whose values cannot be made to last longer
// becomes the last of its batch.
Batch RowSource::next(Pace pace) {
    unpin_pages();
    copied_ = 0;
    const Column* columns = buffer_.columns(memory_);
    Row count = 0;
    const size_t most = pace == Pace::kOneRow ? 1 : buffer_.capacity();
    while (!ended_ && count < most) {
        TupleTableSlot* slot = ExecProcNode(node_);
        ended_ = TupIsNull(slot);
        if (!ended_ && !add_row(slot, columns, count++)) break;
    }
    if (count > 0) return buffer_.first(memory_, count);
    stop(NextReader::kSource);
    return {};
}

void RowSource::stop(NextReader /*reader*/) {
    unpin_pages();
    ended_ = false;
    pin_allowance_.give_back();
    memory_.end_scan();
}

inline bool RowSource::add_row(TupleTableSlot* slot, const Column* columns, Row row) {
    if (!wanted_.empty()) slot_getsomeattrs(slot, wanted_.back().index + 1);
    bool all_last = true;
    for (const auto [index, length, by_value] : wanted_) {
        NullableDatum datum = {slot->tts_values[index], slot->tts_isnull[index]};
        if (!by_value && !datum.isnull) all_last &= keep_alive(datum.value, length);
        columns[index].set(row, datum);
    }
    return all_last;
}

bool RowSource::keep_alive(Datum& value, int length) {
    const char* bytes = static_cast<const char*>(DatumGetPointer(value));
    // It points to other memory of the node's.
    if (length == -1 && VARATT_IS_EXTERNAL(bytes) && !VARATT_IS_EXTERNAL_ONDISK(bytes)) {
        value = MakeExpandedObjectReadOnly(value, false, length);
        return false;
    }
    const size_t size = att_addlength_pointer(size_t{0}, length, bytes);
    if (size > tuning::kLongestCopiedValue && pin_page_of(bytes)) return may_pin();
    const std::span<char> copies =
        copies_.get(memory_, [] { return make_array<char>(tuning::kCopiedValueBytes); });
    if (size > copies.size() - copied_) return false;
    value = PointerGetDatum(std::memcpy(&copies[copied_], bytes, size));
    copied_ += MAXALIGN(size);
    return true;
}

// A value that lies in a shared buffer is part of a row whose page the scan has pinned. Rows do not
// move while anyone has a pin.
bool RowSource::pin_page_of(const char* address) {
    const uintptr_t index =
        (reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(BufferBlocks)) / BLCKSZ;
    if (index >= static_cast<uintptr_t>(NBuffers) || !may_pin()) return false;
    const auto buffer = static_cast<Buffer>(index + 1);
    if (pinned_count_ > 0 && pinned_[pinned_count_ - 1] == buffer) return true;
    IncrBufferRefCount(buffer);
    pinned_[pinned_count_++] = buffer;
    return true;
}

// After an error, the resource owner does this.
void RowSource::unpin_pages() {
    while (pinned_count_ > 0) ReleaseBuffer(pinned_[--pinned_count_]);
}

}  // namespace multiselect
