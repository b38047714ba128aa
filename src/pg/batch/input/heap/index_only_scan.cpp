// An index-only scan of a B-tree, which copies the visible index tuples into a batch.
//
// It does not read ahead. The visibility map must be tested while the index still has the entry's
// leaf page pinned, or VACUUM could remove a dead row and mark its page all-visible in between.
#include "pg/batch/input/heap/index_cursor.h"
#include "pg/batch/input/heap/tuple_scan.h"

extern "C" {
#include <access/itup.h>
#include <access/visibilitymap.h>
#include <access/xact.h>
#include <storage/predicate.h>
}

namespace multiselect {
namespace {

class IndexOnlyScanSource final : public TupleScan {
  public:
    explicit IndexOnlyScanSource(const CompiledScan& scan)
        : TupleScan(scan, TupleFormat::kIndex), node_(castNode(IndexOnlyScanState, scan.node)) {}

  private:
    // The server's fetch also takes the predicate lock, and has dead entries marked.
    bool is_visible(IndexScanDesc scan) const {
        const BlockNumber block = ItemPointerGetBlockNumber(&scan->xs_heaptid);
        if (likely(VM_ALL_VISIBLE(table(), block, &node_->ioss_VMBuffer))) {
            if (unlikely(IsolationIsSerializable())) PredicateLockPage(table(), block, snapshot());
            return true;
        }
        CHECK_FOR_INTERRUPTS();
        InstrCountTuples2(node_, 1);
        const bool is_found = index_fetch_heap(scan, node_->ioss_TableSlot);
        ExecClearTuple(node_->ioss_TableSlot);
        return is_found;
    }

    Tuples next_tuples() override {
        if (!cursor_.is_open()) cursor_.open(node_);
        IndexScanDesc scan = cursor_.scan();
        StoredTuple* tuples = tuples_.get(memory());
        // An index tuple is smaller than a page.
        std::span<char> room = copies_.get(memory(), [] { return make_array<char>(BLCKSZ); });
        size_t count = 0;
        while (count < kBatchRows && cursor_.advance()) {
            const size_t size = MAXALIGN(IndexTupleSize(scan->xs_itup));
            if (size > room.size()) {
                cursor_.put_back();
                break;
            }
            if (!is_visible(scan)) continue;
            // A word at a time, as most have only two or three.
            const auto* stored = reinterpret_cast<const char*>(scan->xs_itup);
            for (size_t done = 0; done < size; done += MAXIMUM_ALIGNOF)
                std::memcpy(room.data() + done, stored + done, MAXIMUM_ALIGNOF);
            tuples[count++] = room.data();
            room = room.subspan(size);
        }
        return {{tuples, count}};
    }

    void end_scan() override { cursor_.close(); }

    IndexOnlyScanState* node_;
    IndexCursor cursor_;
    RowBuffer<StoredTuple> tuples_;
    OnDemand<std::span<char>> copies_;
};

}  // namespace

Source* make_index_only_scan(const CompiledScan& scan) {
    return make<IndexOnlyScanSource>(CurrentMemoryContext, scan);
}

}  // namespace multiselect
