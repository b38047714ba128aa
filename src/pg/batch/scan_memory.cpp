#include "pg/batch/scan_memory.h"

extern "C" {
#include <utils/datum.h>
}

namespace multiselect {

// The length of the range table serves as the number of partitions. A parallel worker receives the
// range table, but not the plan's list of partitions.
ScanMemory::ScanMemory(const EState* query)
    : parent_(query->es_query_cxt),
      frees_after_scan_(list_length(query->es_range_table) > tuning::kMostLastingScans) {}

// A separate context is needed only if end_scan() is going to free the memory.
MemoryContext ScanMemory::create_context() const {
    context_ = frees_after_scan_
                   ? AllocSetContextCreate(parent_, "multiselect scan", ALLOCSET_DEFAULT_SIZES)
                   : parent_;
    return context_;
}

// aset.c keeps a free list of contexts with this initial block size, which makes them cheap to
// create.
MemoryContext ScanMemory::create_values_context() const {
    values_ = AllocSetContextCreate(context(), "multiselect batch", 0, ALLOCSET_DEFAULT_INITSIZE,
                                    tuning::kMostValueBytes / 4);
    return values_;
}

void ScanMemory::end_scan() {
    forget_values();
    ++scan_number_;
    if (!frees_after_scan_ || context_ == nullptr) return;
    MemoryContextDelete(context_);
    context_ = values_ = nullptr;
    ++generation_;
}

Datum ScanMemory::keep(Datum value, int length) const {
    return in_context(values_context(), [&] { return datumCopy(value, false, length); });
}

BatchBuffer::BatchBuffer(int column_count, const Bitmapset* wanted)
    : column_count_(static_cast<size_t>(column_count)),
      wanted_(wanted),
      capacity_(rows_that_fit(static_cast<size_t>(bms_num_members(wanted)) * Column::kRowBytes)) {}

Column* BatchBuffer::columns(const ScanMemory& memory) {
    return columns_.get(memory, [&] {
        auto* columns = static_cast<Column*>(palloc0(column_count_ * sizeof(Column)));
        RowMemory rows(capacity_,
                       static_cast<size_t>(bms_num_members(wanted_)) * Column::kRowBytes);
        for_each_member(wanted_, [&](int number) { columns[number - 1] = rows.take_column(); });
        return columns;
    });
}

}  // namespace multiselect
