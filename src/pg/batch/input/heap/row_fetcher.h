// Fetches the heap rows that an index or a bitmap points to, in their order.
//
// The server waits for several cache misses at each such row, and locks its page. Here row pointers
// are gathered in *stages* of a few pages, and three stages are in flight. For the newest, the
// processor is fetching the pages' headers, or the system is reading the pages. For the next, the
// processor is fetching the rows. The oldest is pinned, and checked under one lock for each page.
#pragma once

#include "pg/batch/input/heap/tuple_scan.h"
#include "pg/batch/pin_allowance.h"

extern "C" {
#include <storage/itemptr.h>
}

namespace multiselect {

class RowFetcher {
  public:
    RowFetcher(ScanState* scan, const ScanMemory& memory);

    // --- Filling stages

    bool has_room() const { return in_flight_ < kStages; }
    bool is_empty() const { return in_flight_ == 0; }
    // With `checks_at_once`, there must be no other stage, and `check_at_once` follows each row.
    void begin_stage(bool checks_at_once = false);
    size_t rows_in_stage() const { return filling_->row_count; }

    // These return false, and add nothing, if the stage is full.
    bool add_row(BlockNumber block, OffsetNumber offset) {
        if (unlikely(filling_->row_count == kBatchRows)) return false;
        if ((latest_ == nullptr || latest_->block != block) && !find_page(block)) return false;
        append(offset);
        return true;
    }
    bool add_rows(BlockNumber block, std::span<const OffsetNumber> offsets);
    // For a lossy page of a bitmap.
    bool add_whole_page(BlockNumber block);
    void ask_for_recheck() { filling_->need_recheck = true; }

    // Checks the row that was added last, and returns whether it is dead to every transaction.
    bool check_at_once();

    // --- Taking their rows

    // Of the oldest stage. There may be none. They last until `release`.
    Tuples take_oldest();
    // Whether that stage had a row that is dead to every transaction.
    bool has_met_dead_row() const { return has_met_dead_row_; }
    void release();
    void end_scan();

  private:
    static constexpr size_t kStages = 3;
    static constexpr Row kNoRow = kBatchRows;

    struct StagedPage {
        BlockNumber block;
        // Where the page was last seen in memory. Without a pin, it is only good for prefetching.
        const char* address = nullptr;
        Buffer buffer = InvalidBuffer;  // once it is pinned
        Row last_row = kNoRow;
    };

    struct Stage {
        std::array<StagedPage, tuning::kMostPinnedPages> pages;
        size_t page_count;
        size_t row_count;
        bool is_whole_page;
        bool is_checked;
        bool need_recheck;
        std::array<OffsetNumber, kBatchRows> offsets;
        std::array<Row, kBatchRows> earlier_row;  // of the same page

        std::span<StagedPage> used_pages() { return std::span(pages).first(page_count); }
    };

    void append(OffsetNumber offset) {
        const auto row = static_cast<Row>(filling_->row_count++);
        filling_->offsets[row] = offset;
        filling_->earlier_row[row] = std::exchange(latest_->last_row, row);
        if (latest_->address != nullptr)
            prefetch(latest_->address + SizeOfPageHeaderData + offset * sizeof(ItemIdData));
    }

    Stage& stage(size_t age);
    bool find_page(BlockNumber block);
    const char* prefetch_page(BlockNumber block);
    static void prefetch_rows(Stage& stage);
    void pin(StagedPage& page) const;
    bool is_all_visible(Page page) const;
    StoredTuple visible_version(const StagedPage& page, OffsetNumber offset);
    size_t list_whole_page(const StagedPage& page, StoredTuple* tuples) const;
    size_t check(Stage& stage, StoredTuple* tuples);

    Relation table_;
    Snapshot snapshot_;
    const ScanMemory& memory_;
    PinAllowance pin_allowance_;
    std::array<OnDemand<Stage*>, kStages> stages_;
    RowBuffer<StoredTuple> tuples_;
    size_t oldest_ = 0;
    size_t in_flight_ = 0;
    Stage* filling_ = nullptr;
    StagedPage* latest_ = nullptr;  // of `filling_`
    Stage* taken_ = nullptr;
    bool has_met_dead_row_ = false;
    BlockNumber last_prefetched_ = InvalidBlockNumber;
    size_t unasked_pages_ = 0;
};

}  // namespace multiselect
