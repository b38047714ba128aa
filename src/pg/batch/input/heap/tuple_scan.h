// What the scans of heap tables have in common. Each finds stored tuples in its own way; this class
// rechecks them if the index asks for that, and reads their columns for the scan's Projection.
#pragma once

#include "pg/batch/input/heap/column_reader.h"
#include "pg/batch/source/node_source.h"

namespace multiselect {

// GCC takes a function that only prefetches for one without any effect, and drops its calls.
inline void prefetch(const void* address) {
    __builtin_prefetch(address);
    asm volatile("");
}

struct CompiledScan {
    ScanState* node;
    Projection* projection;
    Projection* recheck = nullptr;  // null if the scan never needs one
};

// At most kBatchRows, all visible to the scan's snapshot.
struct Tuples {
    std::span<StoredTuple> all;
    bool need_recheck = false;
};

class TupleScan : public ProjectingSource {
  protected:
    explicit TupleScan(const CompiledScan& scan, TupleFormat format = TupleFormat::kHeap);
    ~TupleScan() = default;

    // None at the end of the scan, and only then. They must last until the next call.
    virtual Tuples next_tuples() = 0;
    // Releases what a scan holds, at its end or when it is stopped, if one is under way.
    virtual void end_scan() = 0;

    Relation table() const { return reinterpret_cast<ScanState*>(node())->ss_currentRelation; }
    Snapshot snapshot() const { return node()->state->es_snapshot; }

  private:
    struct Recheck {
        Projection& conditions;
        BatchBuffer buffer;
        ColumnReader reader;
    };

    Batch read_input(Pace pace) final;
    void stop_input(NextReader reader) final;
    void complete_input(const Batch& batch, size_t start) final;
    std::span<StoredTuple> recheck(std::span<StoredTuple> tuples);

    BatchBuffer buffer_;
    // The columns up to the filter's last are read for all rows, and the rest for those that pass.
    ColumnReader before_filter_;
    ColumnReader after_filter_;
    RowBuffer<uint32> offsets_;
    Recheck* recheck_ = nullptr;
    std::span<StoredTuple> unread_;
    const StoredTuple* batch_tuples_ = nullptr;
};

Source* make_sequential_scan(const CompiledScan& scan);
Source* make_index_scan(const CompiledScan& scan);
Source* make_index_only_scan(const CompiledScan& scan);
Source* make_bitmap_scan(const CompiledScan& scan);

}  // namespace multiselect
