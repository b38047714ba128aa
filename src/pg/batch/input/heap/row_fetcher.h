// RowFetcher fetches the heap tuples for a series of TIDs, and returns the visible ones in the same
// order. index_scan.cpp and bitmap_scan.cpp use it.
//
// The server's index scan waits for several CPU cache misses at each TID, and locks the page for
// each. To make the misses overlap, we gather TIDs in *stages*. A stage has up to kBatchRows TIDs
// on up to tuning::kMostPinnedPages pages, and three stages are in flight:
// - For the newest, the CPU is prefetching page headers and line pointers, or the kernel is reading
//   the pages.
// - For the middle one, the CPU is prefetching the tuples (see prefetch_queue.h).
// - For the oldest, we pin the pages and check visibility, locking each page once. Only this stage
//   holds pins.
//
// The caller fills stages while has_room(), and then calls take_oldest() and release().
#pragma once

#include "pg/batch/input/heap/tuple_scan.h"
#include "pg/batch/pin_allowance.h"
#include "pg/batch/versions.h"

extern "C" {
#include <storage/itemptr.h>
}

namespace multiselect {

class RowFetcher {
  public:
    // The CPU will prefetch the first `prefetched_bytes` of each tuple.
    RowFetcher(ScanState* scan, const ScanMemory& memory, size_t prefetched_bytes);

    // The constructor cannot take the snapshot: to update a compressed chunk, TimescaleDB replaces
    // es_snapshot after the executor has started.
    void begin_scan(Snapshot snapshot) { snapshot_ = snapshot; }

    // --- Filling stages

    bool has_room() const { return in_flight_ < kStages; }
    bool is_empty() const { return in_flight_ == 0; }
    // Starts a new stage, to which the add_ functions then add. If `checks_at_once` is set, no
    // other stage may hold rows, and the caller must call check_at_once() after each add_row().
    void begin_stage(bool checks_at_once = false);
    size_t rows_in_stage() const { return filling_->row_count; }

    // Both add_ functions return false, and add nothing, if the stage has no room.
    bool add_row(BlockNumber block, OffsetNumber offset) {
        if (unlikely(filling_->row_count == kBatchRows)) return false;
        if ((filling_page_ == nullptr || filling_page_->block != block) && !find_or_add_page(block))
            return false;
        append(offset);
        if (filling_->row_count % tuning::kEntriesPerPrefetch == 0) prefetch_queue.issue_some();
        return true;
    }
    bool add_page(const BitmapPage& page);
    // Has all tuples of the stage tested against the index quals (see Tuples::need_recheck).
    void ask_for_recheck() { filling_->need_recheck = true; }

    // Checks the visibility of the TID that was added last. Returns whether its whole HOT chain is
    // dead to every transaction, in which case the index entry may be marked as dead.
    bool check_at_once();

    // --- Taking their rows

    // Removes the oldest stage and returns its visible tuples, of which there may be none. They
    // point into pinned buffers, and are valid until release().
    Tuples take_oldest();
    // Returns whether the last take_oldest() found a row that is dead to every transaction. Rows
    // that check_at_once() has reported do not count.
    bool has_met_dead_row() const { return has_met_dead_row_; }
    void release();
    void end_scan();

  private:
    static constexpr size_t kStages = 3;
    static constexpr Row kNoRow = kBatchRows;

    struct StagedPage {
        BlockNumber block;
        // The page's address when PrefetchBuffer found it in a buffer, or null. Without a pin the
        // buffer may get another page at any time, so the address is only good for prefetching.
        const char* address = nullptr;
        Buffer buffer = InvalidBuffer;  // valid once the page is pinned
        // The head of the list of this page's rows, which continues in Stage::earlier_row.
        Row last_row = kNoRow;
    };

    struct Stage {
        std::array<StagedPage, tuning::kMostPinnedPages> pages;
        size_t page_count;
        size_t row_count;
        bool is_whole_page;
        // Set if check_at_once() checks the rows as they are added.
        bool is_checked;
        bool need_recheck;
        std::array<OffsetNumber, kBatchRows> offsets;
        // For each row, the previous row of the stage that is on the same page, or kNoRow.
        std::array<Row, kBatchRows> earlier_row;

        std::span<StagedPage> used_pages() { return std::span(pages).first(page_count); }
    };

    void append(OffsetNumber offset) {
        const auto row = static_cast<Row>(filling_->row_count++);
        filling_->offsets[row] = offset;
        filling_->earlier_row[row] = std::exchange(filling_page_->last_row, row);
        if (filling_page_->address != nullptr)
            prefetch(filling_page_->address + SizeOfPageHeaderData +
                     (offset - 1U) * sizeof(ItemIdData));
    }

    Stage& stage(size_t queue_position);
    bool find_or_add_page(BlockNumber block);
    const char* prefetch_page(BlockNumber block);
    void prefetch_rows(Stage& stage) const;
    void pin(StagedPage& page) const;
    bool is_all_visible(Page page) const;
    StoredTuple visible_version(const StagedPage& page, OffsetNumber offset);
    size_t list_whole_page(const StagedPage& page, StoredTuple* tuples) const;
    size_t check(Stage& stage, StoredTuple* tuples);

    Relation table_;
    Snapshot snapshot_ = nullptr;
    const ScanMemory& memory_;
    size_t prefetched_bytes_;
    PinAllowance pin_allowance_;
    std::array<OnDemand<Stage*>, kStages> stages_;
    RowBuffer<StoredTuple> tuples_;
    size_t oldest_ = 0;
    size_t in_flight_ = 0;
    Stage* filling_ = nullptr;
    StagedPage* filling_page_ = nullptr;  // the page of `filling_` that got the last TID
    Stage* taken_ = nullptr;
    bool has_met_dead_row_ = false;
    BlockNumber last_prefetched_ = InvalidBlockNumber;
    // How many more pages may go without a call of PrefetchBuffer. See prefetch_page.
    size_t pages_to_skip_prefetch_ = 0;
};

}  // namespace multiselect
