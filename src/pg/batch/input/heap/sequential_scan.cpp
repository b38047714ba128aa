// Reads a heap table a page at a time.
//
// The server fetches each page's first row. In doing so it pins and prunes the page, lists the rows
// that the snapshot sees, takes predicate locks, reads ahead and shares out a parallel scan. We
// take the other rows from its list.
#include "pg/batch/input/heap/tuple_scan.h"
#include "pg/batch/versions.h"

extern "C" {
#include <access/heapam.h>
#include <access/tableam.h>
#include <storage/bufmgr.h>
}

namespace multiselect {
namespace {

// The rows of a page that the snapshot sees.
struct PageRows {
    Buffer buffer = InvalidBuffer;
    std::span<StoredTuple> tuples;
};

class SequentialScan final : public TupleScan {
  public:
    explicit SequentialScan(const CompiledScan& scan) : TupleScan(scan), scan_(scan.node) {}

  private:
    // As in SeqNext. A parallel scan has been begun already.
    HeapScanDesc heap_scan() const {
        if (scan_->ss_currentScanDesc == nullptr) {
            scan_->ss_currentScanDesc = in_context(scan_->ps.state->es_query_cxt, [&] {
                return table_beginscan(scan_->ss_currentRelation, scan_->ps.state->es_snapshot, 0,
                                       nullptr);
            });
        }
        return reinterpret_cast<HeapScanDesc>(scan_->ss_currentScanDesc);
    }

    // Moves the scan to its next page with a visible row, and has the processor fetch those rows.
    PageRows scan_next_page() {
        HeapScanDesc scan = heap_scan();
        if (!table_scan_getnextslot(&scan->rs_base, ForwardScanDirection, scan_->ss_ScanTupleSlot))
            return {};
        if ((scan->rs_base.rs_flags & SO_ALLOW_PAGEMODE) == 0 || scan->rs_cindex != 0)
            elog(ERROR, "heap scan is not at the start of a page");
        const auto count = static_cast<size_t>(scan->rs_ntuples);
        scan->rs_cindex = scan->rs_ntuples - 1;
        count_rows_read(scan_->ss_currentRelation, count - 1);

        // The next page's header is a guess: a table that was read in one go mostly lies in evenly
        // spaced buffers. A wrong one does no harm, even past the last buffer.
        Page page = BufferGetPage(scan->rs_cbuf);
        const auto address = reinterpret_cast<uintptr_t>(page);
        const uintptr_t next = 2 * address - std::exchange(last_address_, address);
        for (size_t offset = 0; offset < SizeOfPageHeaderData + count * sizeof(ItemIdData);
             offset += kCacheLine)
            prefetch(reinterpret_cast<const void*>(next + offset));
        // The second half is another page to the system, whose address needs translating too.
        prefetch(reinterpret_cast<const void*>(next + BLCKSZ / 2));

        std::swap(tuples_[0], tuples_[1]);
        StoredTuple* tuples = tuples_[0].get(memory());
        const OffsetNumber* visible = scan->rs_vistuples;
        const auto list_tuples = [&](size_t prefetched_bytes) {
            for (size_t i = 0; i < count; ++i) {
                char* tuple = page + ItemIdGetOffset(PageGetItemId(page, visible[i]));
                tuples[i] = tuple;
                for (size_t offset = 0; offset < prefetched_bytes; offset += kCacheLine)
                    prefetch(tuple + offset);
            }
        };
        // The starts of narrow rows cover most of the page.
        count * 3 * kCacheLine > 2 * BLCKSZ
            ? list_tuples(kCacheLine)
            : list_tuples(std::min(BLCKSZ / count, tuning::kMostPrefetchedRowBytes));
        return {scan->rs_cbuf, {tuples, count}};
    }

    // The scan is a page ahead, whose rows are on their way while we work on these. They stay where
    // they are as long as we have a pin of our own, which is until the next call. After an error,
    // the resource owner releases it.
    Tuples next_tuples() override {
        if (pinned_ != InvalidBuffer) {
            ReleaseBuffer(pinned_);
        } else {
            ahead_ = scan_next_page();
        }
        const PageRows page = ahead_;
        pinned_ = page.buffer;
        if (pinned_ == InvalidBuffer) return {};
        IncrBufferRefCount(pinned_);
        ahead_ = scan_next_page();
        return {page.tuples};
    }

    void end_scan() override {
        if (pinned_ != InvalidBuffer) ReleaseBuffer(std::exchange(pinned_, InvalidBuffer));
    }

    ScanState* scan_;
    std::array<RowBuffer<StoredTuple>, 2> tuples_;  // of the page ahead, and of ours
    PageRows ahead_;
    Buffer pinned_ = InvalidBuffer;  // none between scans
    uintptr_t last_address_ = 0;
};

}  // namespace

Source* make_sequential_scan(const CompiledScan& scan) {
    return make<SequentialScan>(CurrentMemoryContext, scan);
}

}  // namespace multiselect
