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

// The values in a node's slot are valid only until the next ExecProcNode() call. So if add_row()
// cannot keep a row's values alive beyond that, the row becomes the last of its batch.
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

// Stores the slot's wanted columns as row number `row`. Returns false if the batch must end here.
inline bool RowSource::add_row(TupleTableSlot* slot, const Column* columns, Row row) {
    if (!wanted_.empty()) slot_getsomeattrs(slot, wanted_.back().index + 1);
    bool all_kept = true;
    for (const auto [index, length, by_value] : wanted_) {
        NullableDatum datum = {slot->tts_values[index], slot->tts_isnull[index]};
        if (!by_value && !datum.isnull) all_kept &= keep_alive(datum.value, length);
        columns[index].set(row, datum);
    }
    return all_kept;
}

// Tries to keep a pass-by-reference value valid for the whole batch, by pinning the page of a long
// value or by copying the value to copies_. Returns false if the batch must end with this row:
// either the value could not be kept, or it took the last pin that we are allowed.
bool RowSource::keep_alive(Datum& value, int length) {
    const char* bytes = static_cast<const char*>(DatumGetPointer(value));
    // An expanded or indirect datum points to other memory that the node owns, so copying its bytes
    // would not keep it alive.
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

// If `address` lies in a shared buffer and a pin is allowed, makes sure that we hold a pin on that
// buffer, and returns true. Such a value is part of a tuple whose page the scan below us has
// pinned, so we only need to add a reference. Tuples do not move within a page while anyone has a
// pin on it.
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

// After an error, the resource owner releases these pins instead.
void RowSource::unpin_pages() {
    while (pinned_count_ > 0) ReleaseBuffer(pinned_[--pinned_count_]);
}

}  // namespace multiselect
