// Manages the memory that a Source or a Program needs only while it reads its input. A "scan" here
// is one reading of that input, from its start to its end; a rescan begins another.
//
// ScanMemory owns the memory contexts, and may free them when a scan ends. OnDemand, RowBuffer and
// BatchBuffer are allocations in a ScanMemory that are made again if they have been freed.
#pragma once

#include "pg/batch/batch.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace multiselect {

class ScanMemory {
  public:
    explicit ScanMemory(const EState* query);

    // Returns the context for allocations that must last until end_scan().
    MemoryContext context() const { return context_ != nullptr ? context_ : create_context(); }
    // Returns a number that rises with each end_scan().
    uint64 scan_number() const { return scan_number_; }
    // Returns a number that changes whenever the allocations in context() are freed.
    uint64 generation() const { return generation_; }

    // Ends a scan, and frees context() if the query has more than tuning::kMostLastingScans range
    // table entries. Such a plan may have a ScanMemory for each of thousands of partitions, of
    // which only one is read at a time. A smaller plan keeps the memory, because it may be
    // rescanned thousands of times.
    void end_scan();

    // Returns the context for the pass-by-reference values of one batch. forget_values() resets it.
    MemoryContext values_context() const {
        return values_ != nullptr ? values_ : create_values_context();
    }
    // Returns a copy of a pass-by-reference value in values_context(). `length` is its typlen.
    Datum keep(Datum value, int length) const;
    size_t value_bytes() const { return values_ != nullptr ? values_->mem_allocated : 0; }
    // Returns whether values_context() has reached its limit. The caller should then end its batch
    // or slice early, because a single value may take megabytes.
    bool is_full() const { return value_bytes() >= tuning::kMostValueBytes; }
    void forget_values() const {
        if (values_ != nullptr) reset_if_used(values_);
    }

  private:
    MemoryContext create_context() const;
    MemoryContext create_values_context() const;

    MemoryContext parent_;
    // Both contexts are null until they are first needed.
    mutable MemoryContext context_ = nullptr;
    mutable MemoryContext values_ = nullptr;
    bool frees_after_scan_;  // whether end_scan() frees context_
    uint64 scan_number_ = 1;
    uint64 generation_ = 1;
};

// An object in ScanMemory::context(). get() calls `create` in that context on first use, and again
// after the context has been freed.
template <class T>
class OnDemand {
  public:
    template <class Create>
    T& get(const ScanMemory& memory, const Create& create) {
        if (unlikely(generation_ != memory.generation())) {
            value_ = in_context(memory.context(), create);
            generation_ = memory.generation();
        }
        return value_;
    }

  private:
    T value_{};
    uint64 generation_ = 0;
};

// An array in ScanMemory::context() with an entry for each row of a batch.
template <class T>
class RowBuffer {
  public:
    T* get(const ScanMemory& memory) {
        return entries_.get(memory, [] { return make_array<T>(kBatchRows).data(); });
    }

  private:
    OnDemand<T*> entries_;
};

// The arrays for the columns that a Source fills. Only the attribute numbers in `wanted` get
// arrays.
class BatchBuffer {
  public:
    BatchBuffer(int column_count, const Bitmapset* wanted);

    // Returns how many rows the arrays hold, which is below kBatchRows if very many columns are
    // wanted.
    size_t capacity() const { return capacity_; }
    Column* columns(const ScanMemory& memory);
    // Returns a batch of the rows 0 to count - 1.
    Batch first(const ScanMemory& memory, size_t count) {
        return {columns(memory), all_rows().first(count)};
    }

  private:
    size_t column_count_;
    const Bitmapset* wanted_;
    size_t capacity_;
    OnDemand<Column*> columns_;
};

}  // namespace multiselect
