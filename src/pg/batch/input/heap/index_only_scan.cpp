// The Source for an Index Only Scan of a B-tree. It copies the index tuples of visible rows,
// because the scan's `xs_itup` is only valid until the next entry is read.
//
// Unlike index_scan.cpp, it checks each entry's visibility before it reads the next entry. The
// visibility map must be tested while the index scan still has the entry's leaf page pinned.
// Otherwise VACUUM could remove a dead row and mark its heap page all-visible in between, and we
// would return that row.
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
    // Returns whether our snapshot sees the row of the current index entry. If we have to visit the
    // heap, index_fetch_heap takes the predicate lock, and sets kill_prior_tuple for a dead row.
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
        // An index tuple is smaller than a page, so `room` always holds at least one.
        std::span<char> room = copies_.get(memory(), [] { return make_array<char>(BLCKSZ); });
        size_t count = 0;
        while (count < kBatchRows && cursor_.advance()) {
            const size_t size = MAXALIGN(IndexTupleSize(scan->xs_itup));
            if (size > room.size()) {
                cursor_.put_back();
                break;
            }
            if (!is_visible(scan)) continue;
            // Most index tuples have only two or three words, so we copy a word at a time.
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
