// Memory that a part of the batch node needs only while it reads its input.
#pragma once

#include "pg/batch/batch.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace multiselect {

class ScanMemory {
  public:
    explicit ScanMemory(const EState* query);

    MemoryContext context() const { return context_ != nullptr ? context_ : create_context(); }
    uint64 scan_number() const { return scan_number_; }
    // Changes when the context is emptied.
    uint64 generation() const { return generation_; }

    // A plan may have a part for each of thousands of partitions, of which one is read at a time.
    // Those give their memory back. Others keep it, as they may be rescanned as often.
    void end_scan();

    // Values that are passed by reference, for one batch.
    MemoryContext values_context() const {
        return values_ != nullptr ? values_ : create_values_context();
    }
    Datum keep(Datum value, int length) const;
    size_t value_bytes() const { return values_ != nullptr ? values_->mem_allocated : 0; }
    // A batch should end then, as a single value may take megabytes.
    bool is_full() const { return value_bytes() >= tuning::kMostValueBytes; }
    void forget_values() const {
        if (values_ != nullptr) reset_if_used(values_);
    }

  private:
    MemoryContext create_context() const;
    MemoryContext create_values_context() const;

    MemoryContext parent_;
    // Both are null until they are needed.
    mutable MemoryContext context_ = nullptr;
    mutable MemoryContext values_ = nullptr;
    bool is_one_of_many_;
    uint64 scan_number_ = 1;
    uint64 generation_ = 1;
};

// Something in a scan's memory, which is made when it is first needed.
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

// An entry for each row of a batch.
template <class T>
class RowBuffer {
  public:
    T* get(const ScanMemory& memory) {
        return entries_.get(memory, [] { return make_array<T>(kBatchRows).data(); });
    }

  private:
    OnDemand<T*> entries_;
};

// The columns that a source fills.
class BatchBuffer {
  public:
    BatchBuffer(int column_count, const Bitmapset* wanted);

    // How many rows it holds.
    size_t capacity() const { return capacity_; }
    Column* columns(const ScanMemory& memory);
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
