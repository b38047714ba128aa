// TupleScan is the base class of the four Sources that scan heap tables. A subclass only finds the
// visible tuples. TupleScan rechecks them if the index or bitmap is lossy, and deforms them into
// batches for the Projection that evaluates the plan node's qual and target list.
#pragma once

#include "pg/batch/input/heap/column_reader.h"
#include "pg/batch/prefetch_queue.h"
#include "pg/batch/source/node_source.h"

namespace multiselect {

// A scan's plan node with its compiled expressions, as make_table_scan passes them to a subclass.
struct CompiledScan {
    ScanState* node;
    Projection* projection;
    Projection* recheck = nullptr;  // the index quals, or null if the scan is never lossy
};

// At most kBatchRows tuples, all visible to the scan's snapshot. If `need_recheck` is set, they
// have yet to be tested against the index quals.
struct Tuples {
    std::span<StoredTuple> all;
    bool need_recheck = false;
};

class TupleScan : public ProjectingSource {
  protected:
    explicit TupleScan(const CompiledScan& scan, TupleFormat format = TupleFormat::kHeap);
    ~TupleScan() = default;

    // Returns the next tuples, which must stay valid until the next call. The result is empty at
    // the end of the scan, and only then.
    virtual Tuples next_tuples() = 0;
    // Releases what the scan holds, such as pins. It is called when the scan ends or is stopped,
    // and must also work if no scan is under way.
    virtual void end_scan() = 0;

    Relation table() const { return reinterpret_cast<ScanState*>(node())->ss_currentRelation; }
    Snapshot snapshot() const { return node()->state->es_snapshot; }
    // Returns how many bytes at the start of each heap tuple are worth prefetching.
    size_t prefetched_bytes() const {
        return std::min(std::max(before_filter_.reach(), after_filter_.reach()),
                        tuning::kMostPrefetchedRowBytes);
    }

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
    // `before_filter_` reads the columns up to the last one that the qual uses, for all rows.
    // `after_filter_` reads the later columns, only for the rows that pass the qual.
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
