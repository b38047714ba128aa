// An index scan, which takes row pointers from the index ahead of fetching their rows.
//
// Reading ahead is safe under an MVCC snapshot, but it has a price. A scan marks an index entry as
// dead by setting kill_prior_tuple before it asks for the next entry, and by the time that we find
// a dead row, the index has moved on. So at the start of a scan, and for a while after each dead
// row, every row is checked at once, as the server does.
#include "pg/batch/input/heap/index_cursor.h"
#include "pg/batch/input/heap/row_fetcher.h"

namespace multiselect {
namespace {

class IndexScanSource final : public TupleScan {
  public:
    explicit IndexScanSource(const CompiledScan& scan)
        : TupleScan(scan), fetcher_(scan.node, memory()) {}

  private:
    // Adds the index's next entry to the stage, unless there is none or no room.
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
            // A standby ignores such marks, as a row may be dead only to its primary.
            scan->kill_prior_tuple = !scan->xactStartedInRecovery;
            note_dead_row();
        }
    }

    // Stages grow with the live rows before them, which limits the dead entries that can go
    // unmarked to a fraction of those.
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
