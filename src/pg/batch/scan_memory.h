// Memory that a part of the batch node needs only while it reads its input. A plan may have such a
// part for each of thousands of partitions, of which one is read at a time.
#pragma once

#include "pg/batch/batch.h"

namespace multiselect {

class ScanMemory {
  public:
    explicit ScanMemory(MemoryContext parent)
        : context_(AllocSetContextCreate(parent, "multiselect scan", ALLOCSET_START_SMALL_SIZES)),
          values_(AllocSetContextCreate(parent, "multiselect batch", ALLOCSET_START_SMALL_SIZES)) {}

    MemoryContext context() const { return context_; }
    uint64 scan_number() const { return scan_number_; }

    void end_scan() {
        MemoryContextReset(context_);
        forget_values();
        ++scan_number_;
    }

    // Values that are passed by reference, for one batch.
    MemoryContext values_context() const { return values_; }
    Datum keep(Datum value, int length);
    void count_kept(size_t bytes) { value_bytes_ += bytes; }
    // A batch should end then, as a single value may take megabytes.
    bool is_full() const { return value_bytes_ >= tuning::kMostBatchBytes; }

    void forget_values() {
        if (std::exchange(value_bytes_, 0) > 0) MemoryContextReset(values_);
    }

  private:
    MemoryContext context_;
    MemoryContext values_;
    size_t value_bytes_ = 0;
    uint64 scan_number_ = 1;
};

// Something that is made when a scan first needs it.
template <class T>
class PerScan {
  public:
    // `create` runs in the scan's memory.
    template <class Create>
    T& get(const ScanMemory& memory, const Create& create) {
        if (unlikely(scan_number_ != memory.scan_number())) {
            value_ = in_context(memory.context(), create);
            scan_number_ = memory.scan_number();
        }
        return value_;
    }

  private:
    T value_{};
    uint64 scan_number_ = 0;
};

// An entry for each row of a batch.
template <class T>
class RowBuffer {
  public:
    T* get(const ScanMemory& memory) {
        return entries_.get(memory, [] { return make_array<T>(kBatchRows).data(); });
    }

  private:
    PerScan<T*> entries_;
};

class ColumnBuffer {
  public:
    Column get(const ScanMemory& memory) { return {values_.get(memory), nulls_.get(memory)}; }

  private:
    RowBuffer<Datum> values_;
    RowBuffer<bool> nulls_;
};

// The columns that a source fills.
class BatchBuffer {
  public:
    BatchBuffer(int column_count, const Bitmapset* wanted)
        : column_count_(static_cast<size_t>(column_count)), wanted_(wanted) {}

    Column* columns(const ScanMemory& memory);
    Batch first(const ScanMemory& memory, size_t count) {
        return {columns(memory), first_rows(rows_.get(memory), count)};
    }

  private:
    size_t column_count_;
    const Bitmapset* wanted_;
    PerScan<Column*> columns_;
    RowBuffer<Row> rows_;
};

}  // namespace multiselect
