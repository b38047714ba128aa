// The Source for a Seq Scan, which reads a heap table a page at a time.
//
// We ask the server only for the first row of each page. To return that row, the server pins and
// prunes the page, lists the tuples that the snapshot sees in `rs_vistuples`, takes predicate
// locks, reads ahead and divides a parallel scan among its processes. We take the page's other rows
// straight from `rs_vistuples`, and move `rs_cindex` to the last of them.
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
    // Returns the node's scan descriptor, and creates it on first use as SeqNext does. A parallel
    // scan has its descriptor already.
    HeapScanDesc heap_scan() const {
        if (scan_->ss_currentScanDesc == nullptr) {
            scan_->ss_currentScanDesc = in_context(scan_->ps.state->es_query_cxt, [&] {
                return table_beginscan(scan_->ss_currentRelation, scan_->ps.state->es_snapshot, 0,
                                       nullptr);
            });
        }
        return reinterpret_cast<HeapScanDesc>(scan_->ss_currentScanDesc);
    }

    // If the gaps between the wanted parts of the tuples are shorter than a cache line, we need all
    // lines of the page. They arrive fastest in the order of their addresses.
    void queue_for_prefetching(Page page, std::span<const StoredTuple> tuples) const {
        prefetch_queue.clear();
        const size_t bytes = prefetched_bytes();
        const size_t start = reinterpret_cast<PageHeader>(page)->pd_upper;
        if (tuples.size() * (bytes + kCacheLine) >= BLCKSZ - start) {
            prefetch_queue.add(page + start, BLCKSZ - start);
        } else {
            for (const StoredTuple tuple : tuples) prefetch_queue.add(tuple, bytes);
        }
        prefetch_queue.issue_some();
    }

    // Moves the scan to its next page with a visible row, and queues that page's tuples for
    // prefetching. The result has InvalidBuffer at the end of the scan.
    PageRows scan_next_page() {
        HeapScanDesc scan = heap_scan();
        prefetch_queue.issue_some();
        if (!table_scan_getnextslot(&scan->rs_base, ForwardScanDirection, scan_->ss_ScanTupleSlot))
            return {};
        if ((scan->rs_base.rs_flags & SO_ALLOW_PAGEMODE) == 0 || scan->rs_cindex != 0)
            elog(ERROR, "heap scan is not at the start of a page");
        const auto count = static_cast<size_t>(scan->rs_ntuples);
        scan->rs_cindex = scan->rs_ntuples - 1;
        count_rows_read(scan_->ss_currentRelation, count - 1);

        // Prefetch the next page's header and line pointers. Their address is a guess: a table that
        // was read in one go mostly lies in evenly spaced buffers. Prefetching a wrong address does
        // no harm, even past the last buffer.
        Page page = BufferGetPage(scan->rs_cbuf);
        const auto address = reinterpret_cast<uintptr_t>(page);
        const uintptr_t next = 2 * address - std::exchange(last_address_, address);
        for (size_t offset = 0; offset < SizeOfPageHeaderData + count * sizeof(ItemIdData);
             offset += kCacheLine)
            prefetch(reinterpret_cast<const void*>(next + offset));
        // With 4 kB memory pages, the second half of the buffer needs a TLB entry of its own.
        prefetch(reinterpret_cast<const void*>(next + BLCKSZ / 2));

        std::swap(tuples_[0], tuples_[1]);
        StoredTuple* tuples = tuples_[0].get(memory());
        const OffsetNumber* visible = scan->rs_vistuples;
        for (size_t i = 0; i < count; ++i)
            tuples[i] = page + ItemIdGetOffset(PageGetItemId(page, visible[i]));
        queue_for_prefetching(page, {tuples, count});
        return {scan->rs_cbuf, {tuples, count}};
    }

    // The server's scan stays one page ahead of the page that we return, so that the CPU prefetches
    // the next page's tuples while the caller works on this page's. The server unpins a page when
    // it moves on, so we keep the returned tuples in place with a pin of our own until the next
    // call. After an error, the resource owner releases that pin.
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
    // Element 0 lists the tuples of `ahead_`, and element 1 those of the page that we last
    // returned.
    std::array<RowBuffer<StoredTuple>, 2> tuples_;
    PageRows ahead_;
    Buffer pinned_ = InvalidBuffer;  // InvalidBuffer between scans
    uintptr_t last_address_ = 0;
};

}  // namespace

Source* make_sequential_scan(const CompiledScan& scan) {
    return make<SequentialScan>(CurrentMemoryContext, scan);
}

}  // namespace multiselect
