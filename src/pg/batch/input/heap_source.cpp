// Reads a heap table a page at a time.
//
// The server fetches each page's first row. In doing so it pins and prunes the page, lists the rows
// that the snapshot sees, takes predicate locks, reads ahead and shares out a parallel scan. We
// take the other rows from its list.
#include "pg/batch/input/heap_columns.h"
#include "pg/batch/input/node_source.h"
#include "pg/batch/versions.h"

extern "C" {
#include <access/heapam.h>
#include <access/tableam.h>
#include <storage/bufmgr.h>
#include <utils/snapmgr.h>
}

namespace multiselect {
namespace {

// A table that was read in one go mostly lies in consecutive buffers, with rows at much the same
// places. A wrong guess does no harm, even past the last buffer.
void prefetch_from_next_page(const void* address) {
    __builtin_prefetch(
        reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(address) + 2 * BLCKSZ));
}

class HeapSource final : public ProjectingSource {
  public:
    HeapSource(ScanState* scan, const Bitmapset* wanted)
        : ProjectingSource(&scan->ps, RelationGetDescr(scan->ss_currentRelation), wanted),
          scan_(scan),
          buffer_(RelationGetDescr(scan->ss_currentRelation)->natts, all_columns()),
          for_filter_(RelationGetDescr(scan->ss_currentRelation), filter_columns()),
          for_output_(RelationGetDescr(scan->ss_currentRelation),
                      bms_difference(all_columns(), filter_columns())) {}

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

    // The tuples stay where they are while the scan has the page pinned, which is until the next
    // call.
    std::span<const HeapTupleHeader> read_page() {
        HeapScanDesc scan = heap_scan();
        if (!table_scan_getnextslot(&scan->rs_base, ForwardScanDirection, scan_->ss_ScanTupleSlot))
            return {};
        if ((scan->rs_base.rs_flags & SO_ALLOW_PAGEMODE) == 0 || scan->rs_cindex != 0)
            elog(ERROR, "heap scan is not at the start of a page");

        const auto count = static_cast<size_t>(scan->rs_ntuples);
        Page page = BufferGetPage(scan->rs_cbuf);
        HeapTupleHeader* tuples = tuples_.get(memory());
        const OffsetNumber* visible = scan->rs_vistuples;
        for (size_t i = 0; i < count; ++i) {
            const ItemIdData* item = PageGetItemId(page, visible[i]);
            const char* tuple = page + ItemIdGetOffset(item);
            tuples[i] = reinterpret_cast<HeapTupleHeader>(const_cast<char*>(tuple));
            const size_t size =
                std::min<size_t>(ItemIdGetLength(item), tuning::kMostPrefetchedRowBytes);
            for (size_t offset = 0; offset < size; offset += 64)
                prefetch_from_next_page(tuple + offset);
        }
        for (size_t offset = 0; offset < SizeOfPageHeaderData + count * sizeof(ItemIdData);
             offset += 64) {
            prefetch_from_next_page(page + offset);
        }
        scan->rs_cindex = scan->rs_ntuples - 1;
        count_rows_read(scan_->ss_currentRelation, count - 1);
        return {tuples, count};
    }

    Batch read_input() override {
        if (unread_.empty()) unread_ = read_page();
        if (unread_.empty()) return {};
        const Batch batch = buffer_.first(memory(), std::min(unread_.size(), buffer_.capacity()));
        batch_tuples_ = unread_.data();
        unread_ = unread_.subspan(batch.rows.size());
        for_filter_.read(batch_tuples_, batch.rows, batch.columns);
        return batch;
    }

    void complete_input(const Batch& batch, size_t start) override {
        for_output_.read(batch_tuples_ + start, batch.rows, batch.columns);
    }

    ScanState* scan_;
    BatchBuffer buffer_;
    RowBuffer<HeapTupleHeader> tuples_;
    std::span<const HeapTupleHeader> unread_;  // of the page
    const HeapTupleHeader* batch_tuples_ = nullptr;
    HeapColumns for_filter_;
    HeapColumns for_output_;
};

}  // namespace

Source* make_heap_source(PlanState* node, const Bitmapset* wanted) {
    if (!IsA(node, SeqScanState)) return nullptr;
    auto* scan = reinterpret_cast<ScanState*>(node);
    // Only under an MVCC snapshot does a scan list a page's rows.
    const bool by_pages = scan->ss_currentRelation->rd_tableam == GetHeapamTableAmRoutine() &&
                          IsMVCCSnapshot(node->state->es_snapshot);
    if (!by_pages || !ProjectingSource::supports(node->plan)) return nullptr;
    return make<HeapSource>(CurrentMemoryContext, scan, wanted);
}

}  // namespace multiselect
