#include "pg/storage/block_store.h"

extern "C" {
#include <catalog/pg_type.h>
}

namespace multiselect {

void BlockBuilder::add(Bytes values, Callback<> emit) {
    if (size_ + values.size() > tuning::kLargestSegment) finish(emit);
    if (kHeader + size_ + values.size() > memory_.size()) {
        release();
        memory_ = make_array<std::byte>(kHeader + std::max(values.size(), tuning::kLargestSegment),
                                        context_);
    }
    std::memcpy(memory_.data() + kHeader + size_, values.data(), values.size());
    size_ += values.size();
}

void BlockBuilder::finish(Callback<> emit) {
    if (size_ > 0) emit();
    if (size_ > tuning::kLargestSegment) release();
    size_ = 0;
}

void BlockBuilder::release() {
    if (!memory_.empty()) pfree(std::exchange(memory_, {}).data());
}

Datum BlockBuilder::as_bytea() {
    if (kHeader + size_ > MaxAllocSize) {
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("value of %zu bytes is too large to be written to a temporary file", size_));
    }
    std::memset(memory_.data(), 0, kHeader);
    SET_VARSIZE(memory_.data(), kHeader + size_);
    return PointerGetDatum(memory_.data());
}

BlockStore::BlockStore(MemoryContext context) {
    MemoryContext previous = MemoryContextSwitchTo(context);
    // Blocks come here because the budget is spent, so the tuplestore gets no memory of its own.
    store_ = tuplestore_begin_heap(false, false, 0);
    descriptor_ = CreateTemplateTupleDesc(1);
    TupleDescInitEntry(descriptor_, 1, "block", BYTEAOID, -1, 0);
    // heap_fill_tuple gives a short value of any other storage a one-byte header, and then the
    // block's keys would not be aligned.
    TupleDescAttr(descriptor_, 0)->attstorage = TYPSTORAGE_PLAIN;
#if PG_VERSION_NUM >= 180000
    populate_compact_attribute(descriptor_, 0);
#endif
    slot_ = MakeSingleTupleTableSlot(descriptor_, &TTSOpsMinimalTuple);
    MemoryContextSwitchTo(previous);
}

void BlockStore::close() {
    ExecDropSingleTupleTableSlot(slot_);
    FreeTupleDesc(descriptor_);
    tuplestore_end(store_);
    pfree(this);
}

void BlockStore::append(BlockBuilder& builder) {
    Datum block = builder.as_bytea();
    bool is_null = false;
    tuplestore_putvalues(store_, descriptor_, &block, &is_null);
}

void BlockStore::scan(VisitBlock visit) {
    tuplestore_rescan(store_);
    while (tuplestore_gettupleslot(store_, true, false, slot_)) {
        CHECK_FOR_INTERRUPTS();
        bool is_null = false;
        const auto* block =
            reinterpret_cast<const std::byte*>(DatumGetPointer(slot_getattr(slot_, 1, &is_null)));
        if (is_null || VARSIZE(block) < BlockBuilder::kHeader) report_corrupt_values();
        visit(Bytes(block, VARSIZE(block)).subspan(BlockBuilder::kHeader));
    }
}

}  // namespace multiselect
