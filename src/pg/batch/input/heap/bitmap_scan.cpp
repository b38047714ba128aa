// The Source for a Bitmap Heap Scan. The plan nodes below it build the bitmap as usual. We iterate
// over the bitmap and pass its TIDs to a RowFetcher.
#include "pg/batch/input/heap/row_fetcher.h"
#include "pg/batch/versions.h"

extern "C" {
#include <storage/spin.h>
#include <utils/wait_event.h>
}

namespace multiselect {
namespace {

// In a parallel scan, the first process to arrive builds the bitmap. Returns true in that process,
// which must then call publish_bitmap. Any other process waits for that call, and gets false.
bool claim_bitmap(ParallelBitmapHeapState* shared) {
    SharedBitmapState found = BM_INPROGRESS;
    while (found == BM_INPROGRESS) {
        SpinLockAcquire(&shared->mutex);
        found = shared->state;
        if (found == BM_INITIAL) shared->state = BM_INPROGRESS;
        SpinLockRelease(&shared->mutex);
        if (found == BM_INPROGRESS)
            ConditionVariableSleep(&shared->cv, WAIT_EVENT_PARALLEL_BITMAP_SCAN);
    }
    ConditionVariableCancelSleep();
    return found == BM_INITIAL;
}

void publish_bitmap(const BitmapHeapScanState* node) {
    ParallelBitmapHeapState* shared = node->pstate;
    shared->tbmiterator = tbm_prepare_shared_iterate(node->tbm);
    prepare_servers_prefetching(node);
    SpinLockAcquire(&shared->mutex);
    shared->state = BM_FINISHED;
    SpinLockRelease(&shared->mutex);
    ConditionVariableBroadcast(&shared->cv);
}

class BitmapScanSource final : public TupleScan {
  public:
    explicit BitmapScanSource(const CompiledScan& scan)
        : TupleScan(scan),
          node_(castNode(BitmapHeapScanState, scan.node)),
          fetcher_(scan.node, memory(), prefetched_bytes()) {}

  private:
    // Starts a scan. The bitmap is stored in the plan node's `tbm`, so that the server frees it
    // when the node is rescanned or ended.
    void open() {
        if (node_->pstate == nullptr || claim_bitmap(node_->pstate)) {
            node_->tbm = reinterpret_cast<TIDBitmap*>(MultiExecProcNode(outerPlanState(node_)));
            if (node_->pstate != nullptr) publish_bitmap(node_);
        }
        pages_ = iterator_.get(memory(), [] { return make_array<BitmapPages>(1).data(); });
        fetcher_.begin_scan(snapshot());
        pages_->begin(node_);
        page_ = pages_->next(node_);
    }

    void fill_stage() {
        fetcher_.begin_stage();
        while (page_ && fetcher_.add_page(*page_)) page_ = pages_->next(node_);
    }

    Tuples next_tuples() override {
        if (pages_ == nullptr) open();
        while (true) {
            fetcher_.release();
            while (fetcher_.has_room() && page_) fill_stage();
            if (fetcher_.is_empty()) break;
            const Tuples tuples = fetcher_.take_oldest();
            count_rows_fetched(table(), tuples.all.size());
            if (!tuples.all.empty()) return tuples;
        }
        return {};
    }

    void end_scan() override {
        fetcher_.end_scan();
        if (pages_ != nullptr) std::exchange(pages_, nullptr)->end();
    }

    BitmapHeapScanState* node_;
    RowFetcher fetcher_;
    OnDemand<BitmapPages*> iterator_;
    BitmapPages* pages_ = nullptr;    // null between scans
    std::optional<BitmapPage> page_;  // the next page to add to a stage, or none at the end
};

}  // namespace

Source* make_bitmap_scan(const CompiledScan& scan) {
    return make<BitmapScanSource>(CurrentMemoryContext, scan);
}

}  // namespace multiselect
