// The Source for an Index Scan. It reads ahead: it takes TIDs from the index some time before a
// RowFetcher fetches their rows. row_fetcher.h explains the *stages* in which the TIDs wait.
//
// Reading ahead is safe under an MVCC snapshot (see RowFetcher::check), but it keeps us from
// marking index entries as dead. kill_prior_tuple applies only to the index's current entry, and by
// the time that we find a dead row, the index has moved on. So the scan has a second mode, which
// checks each row *at once*, before it reads the next entry, as the server does. It uses that mode
// at its start, and for a while after each dead row.
#include "pg/batch/input/heap/index_cursor.h"
#include "pg/batch/input/heap/row_fetcher.h"

namespace multiselect {
namespace {

class IndexScanSource final : public TupleScan {
  public:
    explicit IndexScanSource(const CompiledScan& scan)
        : TupleScan(scan), fetcher_(scan.node, memory(), prefetched_bytes()) {}

  private:
    // Adds the TID of the next index entry to the newest stage. Returns false if the index has no
    // more entries or the stage is full.
    bool add_entry() {
        if (!cursor_.advance()) return false;
        IndexScanDesc scan = cursor_.scan();
        if (!fetcher_.add_row(ItemPointerGetBlockNumber(&scan->xs_heaptid),
                              ItemPointerGetOffsetNumber(&scan->xs_heaptid))) {
            cursor_.put_back();
            return false;
        }
        if (scan->xs_recheck) fetcher_.ask_for_recheck();
        return true;
    }

    void fill_stage_at_once() {
        IndexScanDesc scan = cursor_.scan();
        fetcher_.begin_stage(true);
        while (entries_to_check_at_once_ > 0 && add_entry()) {
            --entries_to_check_at_once_;
            if (!fetcher_.check_at_once()) continue;
            // Like index_fetch_heap, we mark no entry in a transaction that began on a standby.
            // Scans ignore the marks there, as a row may be dead only to the primary.
            scan->kill_prior_tuple = !scan->xactStartedInRecovery;
            note_dead_row();
        }
    }

    // Fills a stage without checking its rows, so any dead entries in it will stay unmarked. The
    // stage's size grows with the number of entries read since the last dead row, which limits the
    // unmarked entries to a fraction of the live ones.
    void fill_stage_ahead() {
        fetcher_.begin_stage();
        const size_t most =
            tuning::kFirstStageRows + entries_read_ahead_ / tuning::kLiveRowsPerStagedRow;
        while (fetcher_.rows_in_stage() < most && add_entry()) {
        }
        entries_read_ahead_ += fetcher_.rows_in_stage();
    }

    void note_dead_row() {
        entries_to_check_at_once_ = tuning::kCheckedAtOnceAfterDeadRow;
        entries_read_ahead_ = 0;
    }

    Tuples next_tuples() override {
        if (!cursor_.is_open()) {
            cursor_.open(castNode(IndexScanState, node()));
            fetcher_.begin_scan(cursor_.scan()->xs_snapshot);
            entries_to_check_at_once_ = tuning::kCheckedAtOnceFirst;
            entries_read_ahead_ = 0;
        }
        while (true) {
            fetcher_.release();
            if (entries_to_check_at_once_ == 0) {
                while (fetcher_.has_room() && !cursor_.is_at_end()) fill_stage_ahead();
            } else if (fetcher_.is_empty() && !cursor_.is_at_end()) {
                fill_stage_at_once();
            }
            if (fetcher_.is_empty()) break;
            const Tuples tuples = fetcher_.take_oldest();
            if (fetcher_.has_met_dead_row()) note_dead_row();
            count_rows_fetched(cursor_.scan()->indexRelation, tuples.all.size());
            if (!tuples.all.empty()) return tuples;
        }
        return {};
    }

    void end_scan() override {
        fetcher_.end_scan();
        cursor_.close();
    }

    IndexCursor cursor_;
    RowFetcher fetcher_;
    size_t entries_to_check_at_once_ = 0;
    size_t entries_read_ahead_ = 0;  // since the last dead row
};

}  // namespace

Source* make_index_scan(const CompiledScan& scan) {
    return make<IndexScanSource>(CurrentMemoryContext, scan);
}

}  // namespace multiselect
