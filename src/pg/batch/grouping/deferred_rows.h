// The rows whose groups found no room in memory. They wait on tapes, divided by their hash so that
// each tape has a share of the groups, and all rows of a group in their order.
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

    // The row waits for its group in the grouping set of that number.
    void add(const Batch& batch, Row row, size_t set, uint64 hash);
    // For a row of the latest batch.
    size_t set_of(Row row) const { return sets_[row]; }

    // To be called at the end of each pass over the input or a tape. Returns false if no tape is
    // left; otherwise `next` reads one.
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
