// *Deferred rows* are input rows whose group did not fit in memory. Grouping spills them to logical
// tapes, as HashAggregate does, and reads one tape back as a Source in each later pass.
//
// The hash of a row's grouping keys chooses its tape. Each tape thus has a share of the groups, and
// has all the rows of those groups in their input order.
#pragma once

#include "pg/batch/scan_memory.h"
#include "pg/batch/source/source.h"

extern "C" {
#include <utils/logtape.h>
}

namespace multiselect {

class DeferredRows final : public Source {
  public:
    DeferredRows(const EState* query, TupleDesc input, const Bitmapset* wanted);

    // Spills the row's `wanted` columns, to be aggregated later in grouping set number `set` only.
    void add(const Batch& batch, Row row, size_t set, uint64 hash);
    // Returns the grouping set for which a row was deferred. `row` is in the last batch from
    // `next`.
    size_t set_of(Row row) const { return sets_[row]; }

    // Call this at the end of each pass, whether that read the input or a tape. It chooses the tape
    // that `next` will read, or returns false if no tape is left.
    bool start_next_tape();
    Batch next(Pace pace) override;
    void stop(NextReader /*reader*/) override { clear(); }

    size_t bytes_on_disk() const {
        return tapes_ == nullptr ? 0 : static_cast<size_t>(LogicalTapeSetBlocks(tapes_)) * BLCKSZ;
    }
    void clear();

  private:
    char* room_for(size_t bytes);

    TupleDesc input_;
    const Bitmapset* wanted_;
    ScanMemory memory_;
    BatchBuffer buffer_;
    MemoryContext context_;

    LogicalTapeSet* tapes_ = nullptr;
    std::span<LogicalTape*> filling_;
    List* waiting_ = NIL;
    LogicalTape* reading_ = nullptr;
    uint64 passes_ = 0;
    std::span<char> row_;
    std::array<uint16, kBatchRows> sets_{};
};

}  // namespace multiselect
