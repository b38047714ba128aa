#include "pg/batch/input/heap/row_fetcher.h"

extern "C" {
#include <access/heapam.h>
#include <access/xact.h>
#include <storage/buf_internals.h>
#include <storage/bufmgr.h>
#include <storage/predicate.h>
#include <utils/spccache.h>
}

namespace multiselect {
namespace {

// This replaces ItemPointerSet, which before PostgreSQL 16 is a macro with implicit conversions.
ItemPointerData pointer_to(BlockNumber block, OffsetNumber offset) {
    return {{static_cast<uint16>(block >> 16), static_cast<uint16>(block)}, offset};
}

const ItemIdData& line_pointer(const char* page, size_t offset) {
    return reinterpret_cast<const PageHeaderData*>(page)->pd_linp[offset - 1];
}

}  // namespace

RowFetcher::RowFetcher(ScanState* scan, const ScanMemory& memory, size_t prefetched_bytes)
    : table_(scan->ss_currentRelation),
      memory_(memory),
      prefetched_bytes_(prefetched_bytes),
      pin_allowance_(RelationUsesLocalBuffers(table_)) {}

// Returns a stage by its position in the queue: `queue_position` 0 is the oldest stage.
RowFetcher::Stage& RowFetcher::stage(size_t queue_position) {
    return *stages_[(oldest_ + queue_position) % kStages].get(
        memory_, [] { return make_array<Stage>(1).data(); });
}

void RowFetcher::begin_stage(bool checks_at_once) {
    CHECK_FOR_INTERRUPTS();
    if (is_empty()) oldest_ = 0;
    filling_ = &stage(in_flight_++);
    filling_->page_count = filling_->row_count = 0;
    filling_->is_whole_page = filling_->need_recheck = false;
    filling_->is_checked = checks_at_once;
    filling_page_ = nullptr;
}

// Points `filling_page_` at the entry for `block` in the stage that is being filled, and adds the
// entry if needed. Returns false if the stage can take no further page. We search all of the
// stage's pages, because TIDs in index order often jump back and forth between neighbouring pages.
bool RowFetcher::find_or_add_page(BlockNumber block) {
    const std::span<StagedPage> pages = filling_->used_pages();
    if (const auto found = std::ranges::find(pages, block, &StagedPage::block);
        found != pages.end()) {
        filling_page_ = &*found;
        return true;
    }
    // The server's own scan would pin one page too, so only further pages count against the
    // PinAllowance.
    if (filling_->is_whole_page ||
        (!pages.empty() && pages.size() > pin_allowance_.take(tuning::kMostPinnedPages - 1)))
        return false;
    prefetch_queue.issue_some();
    filling_page_ = &filling_->pages[filling_->page_count++];
    *filling_page_ = {block, filling_->is_checked ? nullptr : prefetch_page(block)};
    return true;
}

// A lossy page needs a stage to itself. Other pages share one only if all or none of them need a
// recheck: under a BitmapOr, one arm's quals might raise an error for a row that another arm has
// found.
bool RowFetcher::add_page(const BitmapPage& page) {
    const bool fits = filling_->page_count == 0 ||
                      (!page.is_lossy && page.needs_recheck == filling_->need_recheck &&
                       filling_->row_count + page.offsets.size() <= kBatchRows);
    if (!fits || !find_or_add_page(page.block)) return false;
    filling_->is_whole_page = page.is_lossy;
    filling_->need_recheck = page.needs_recheck;
    for (const OffsetNumber offset : page.offsets) append(offset);
    return true;
}

// Starts to load a page. Returns its address if PrefetchBuffer finds it in a buffer, or else null.
//
// For a page that is in no buffer, PrefetchBuffer makes a system call to have the kernel read it.
// That call is wasted where the kernel reads ahead by itself. So after such a miss, we skip
// PrefetchBuffer for up to tuning::kUnaskedPages pages, if each is near the page before it or the
// tablespace's effective_io_concurrency is 0.
const char* RowFetcher::prefetch_page(BlockNumber block) {
    const bool is_neighbour =
        block + tuning::kMostPinnedPages - last_prefetched_ <= 2 * tuning::kMostPinnedPages;
    last_prefetched_ = block;
    if (pages_to_skip_prefetch_ > 0 &&
        (is_neighbour || get_tablespace_io_concurrency(table_->rd_rel->reltablespace) == 0)) {
        --pages_to_skip_prefetch_;
        return nullptr;
    }
    const Buffer buffer = PrefetchBuffer(table_, MAIN_FORKNUM, block).recent_buffer;
    pages_to_skip_prefetch_ = buffer == InvalidBuffer ? tuning::kUnaskedPages : 0;
    if (buffer == InvalidBuffer) return nullptr;
    if (!BufferIsLocal(buffer)) prefetch(GetBufferDescriptor(static_cast<uint32>(buffer - 1)));
    const char* page = static_cast<const char*>(BufferGetBlock(buffer));
    // With 4 kB memory pages, the second half of the buffer needs a TLB entry of its own.
    prefetch(page);
    prefetch(page + BLCKSZ / 2);
    return page;
}

// Queues the stage's tuples for prefetching. We read the line pointers with neither a pin nor a
// lock, so they may hold anything. That is harmless: the offsets are clamped so that the reads stay
// inside the buffer, and what we read serves only as an address to prefetch.
void RowFetcher::prefetch_rows(Stage& stage) const {
    prefetch_queue.clear();
    for (const StagedPage& page : stage.used_pages()) {
        if (page.address == nullptr) continue;
        const auto prefetch_row = [&](size_t offset) {
            const ItemIdData item = line_pointer(page.address, offset);
            prefetch_queue.add(page.address + item.lp_off,
                               std::min<size_t>(item.lp_len, prefetched_bytes_));
        };
        for (Row row = page.last_row; row != kNoRow; row = stage.earlier_row[row])
            prefetch_row(std::min<size_t>(stage.offsets[row], MaxHeapTuplesPerPage));
        if (!stage.is_whole_page) continue;
        const size_t count = std::min<size_t>(
            PageGetMaxOffsetNumber(const_cast<Page>(page.address)), MaxHeapTuplesPerPage);
        for (size_t offset = 1; offset <= count; ++offset) prefetch_row(offset);
    }
}

// Pins the page and gives the server a chance to prune it. Pruning moves tuples, so it must come
// before we take the address of any. It needs a cleanup lock, so nobody else can prune the page
// while we have it pinned. After an error, the resource owner releases the pin.
void RowFetcher::pin(StagedPage& page) const {
    page.buffer = ReadBuffer(table_, page.block);
    heap_page_prune_opt(table_, page.buffer);
}

// Returns whether the page's tuples need no visibility check. The caller holds the page's lock. As
// in a sequential scan, PD_ALL_VISIBLE is not trusted on a standby, where it may be ahead of our
// snapshot. Under SERIALIZABLE we need the check because it takes each tuple's predicate lock.
// RowFetcher::check says why our snapshot must hold back VACUUM.
bool RowFetcher::is_all_visible(Page page) const {
    return PageIsAllVisible(page) && !snapshot_->takenDuringRecovery &&
           !IsolationIsSerializable() && snapshots_hold_back_vacuum();
}

// Returns the tuple that our snapshot sees in the HOT chain that starts at `offset`, or null. Sets
// `has_met_dead_row_` if the whole chain is dead to every transaction. The caller holds the page's
// lock.
StoredTuple RowFetcher::visible_version(const StagedPage& page, OffsetNumber offset) {
    ItemPointerData pointer = pointer_to(page.block, offset);
    HeapTupleData tuple;
    bool is_dead = false;
    if (heap_hot_search_buffer(&pointer, table_, page.buffer, snapshot_, &tuple, &is_dead, true))
        return reinterpret_cast<StoredTuple>(tuple.t_data);
    has_met_dead_row_ = has_met_dead_row_ || is_dead;
    return nullptr;
}

bool RowFetcher::check_at_once() {
    if (filling_page_->buffer == InvalidBuffer) pin(*filling_page_);
    const Row row = filling_page_->last_row;
    has_met_dead_row_ = false;
    LockBuffer(filling_page_->buffer, BUFFER_LOCK_SHARE);
    tuples_.get(memory_)[row] = visible_version(*filling_page_, filling_->offsets[row]);
    LockBuffer(filling_page_->buffer, BUFFER_LOCK_UNLOCK);
    return std::exchange(has_met_dead_row_, false);
}

// Writes all visible tuples of the page to `tuples`, and returns their number. The caller holds the
// page's lock. The loop visits every tuple version, so it need not follow HOT chains.
size_t RowFetcher::list_whole_page(const StagedPage& page, StoredTuple* tuples) const {
    Page contents = BufferGetPage(page.buffer);
    const bool all_visible = is_all_visible(contents);
    size_t count = 0;
    for (OffsetNumber offset = 1,
                      last = static_cast<OffsetNumber>(PageGetMaxOffsetNumber(contents));
         offset <= last; ++offset) {
        const ItemIdData item = line_pointer(contents, offset);
        if (!ItemIdIsNormal(&item)) continue;
        HeapTupleData tuple{item.lp_len,
                            {},
                            RelationGetRelid(table_),
                            reinterpret_cast<HeapTupleHeader>(contents + item.lp_off)};
        if (!all_visible) {
            tuple.t_self = pointer_to(page.block, offset);
            const bool is_visible = HeapTupleSatisfiesVisibility(&tuple, snapshot_, page.buffer);
            HeapCheckForSerializableConflictOut(is_visible, table_, &tuple, page.buffer, snapshot_);
            if (!is_visible) continue;
            PredicateLockTID(table_, &tuple.t_self, snapshot_,
                             HeapTupleHeaderGetXmin(tuple.t_data));
        }
        if (count == kBatchRows)
            elog(ERROR, "too many rows on page %u of \"%s\"", page.block,
                 RelationGetRelationName(table_));
        tuples[count++] = contents + item.lp_off;
    }
    return count;
}

// Pins the stage's pages, and sets tuples[row] to the visible tuple of each TID, or to null.
// Returns the number of entries that it has set.
//
// VACUUM may have removed a row since the index returned its TID, and a new row may have taken the
// line pointer. The new row is too young for our MVCC snapshot, so visible_version rejects it. The
// shortcut for all-visible pages cannot return it either, because our snapshot keeps VACUUM from
// marking its page all-visible.
size_t RowFetcher::check(Stage& stage, StoredTuple* tuples) {
    size_t count = stage.row_count;
    for (StagedPage& page : stage.used_pages()) {
        prefetch_queue.issue_some();
        pin(page);
        LockBuffer(page.buffer, BUFFER_LOCK_SHARE);
        if (stage.is_whole_page) count = list_whole_page(page, tuples);
        Page contents = BufferGetPage(page.buffer);
        const size_t plainly_visible =
            is_all_visible(contents) ? PageGetMaxOffsetNumber(contents) : 0;
        for (Row row = page.last_row; row != kNoRow; row = stage.earlier_row[row]) {
            const OffsetNumber offset = stage.offsets[row];
            tuples[row] =
                likely(offset <= plainly_visible && ItemIdIsNormal(&line_pointer(contents, offset)))
                    ? contents + line_pointer(contents, offset).lp_off
                    : visible_version(page, offset);
        }
        LockBuffer(page.buffer, BUFFER_LOCK_UNLOCK);
    }
    return count;
}

Tuples RowFetcher::take_oldest() {
    if (in_flight_ > 1) prefetch_rows(stage(1));
    taken_ = &stage(0);
    oldest_ = (oldest_ + 1) % kStages;
    --in_flight_;
    has_met_dead_row_ = false;
    StoredTuple* tuples = tuples_.get(memory_);
    const size_t count = taken_->is_checked ? taken_->row_count : check(*taken_, tuples);
    return {{tuples, std::remove(tuples, tuples + count, nullptr)}, taken_->need_recheck};
}

void RowFetcher::release() {
    if (taken_ == nullptr) return;
    // We unpin in reverse order, because the resource owner searches from its latest pin.
    for (size_t i = taken_->page_count; i > 0; --i) ReleaseBuffer(taken_->pages[i - 1].buffer);
    taken_ = nullptr;
}

void RowFetcher::end_scan() {
    release();
    in_flight_ = 0;
    pin_allowance_.give_back();
}

}  // namespace multiselect
