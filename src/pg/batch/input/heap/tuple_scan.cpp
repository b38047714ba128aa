#include "pg/batch/input/heap/tuple_scan.h"

extern "C" {
#include <executor/instrument.h>
}

namespace multiselect {
namespace {

TupleDesc layout_of(const CompiledScan& scan) {
    return scan.node->ss_ScanTupleSlot->tts_tupleDescriptor;
}

// Returns the highest attribute number that the qual uses, or 0 if it uses no column.
int last_filter_column(const Projection& projection) {
    return std::max(0, bms_prev_member(projection.filter_columns(), -1));
}

const Bitmapset* columns_before_filter(const Projection& projection) {
    const int last = last_filter_column(projection);
    return last > 0 ? bms_int_members(bms_add_range(nullptr, 1, last), projection.all_columns())
                    : nullptr;
}

}  // namespace

TupleScan::TupleScan(const CompiledScan& scan, TupleFormat format)
    : ProjectingSource(&scan.node->ps, *scan.projection),
      buffer_(layout_of(scan)->natts, all_columns()),
      before_filter_(layout_of(scan), format, columns_before_filter(projection())),
      after_filter_(layout_of(scan), format, all_columns(), last_filter_column(projection()) + 1) {
    if (scan.recheck == nullptr) return;
    const Bitmapset* columns = scan.recheck->filter_columns();
    recheck_ = make<Recheck>(CurrentMemoryContext,
                             Recheck{*scan.recheck, BatchBuffer(layout_of(scan)->natts, columns),
                                     ColumnReader(layout_of(scan), format, columns)});
}

// Moves the tuples that pass the index quals to the front of `tuples`, and returns that part.
std::span<StoredTuple> TupleScan::recheck(std::span<StoredTuple> tuples) {
    size_t kept = 0;
    std::array<Row, kBatchRows> passed;
    for (std::span<StoredTuple> rest = tuples; !rest.empty();) {
        const Batch batch =
            recheck_->buffer.first(memory(), std::min(rest.size(), recheck_->buffer.capacity()));
        recheck_->reader.read(rest.data(), batch.rows, batch.columns, nullptr);
        for (const Row row : recheck_->conditions.filter(batch, passed.data()))
            tuples[kept++] = rest[row];
        rest = rest.subspan(batch.rows.size());
    }
    InstrCountFiltered2(node(), static_cast<double>(tuples.size() - kept));
    return tuples.first(kept);
}

void TupleScan::stop_input(NextReader /*reader*/) {
    end_scan();
    unread_ = {};
    if (recheck_ != nullptr) recheck_->conditions.stop();
}

Batch TupleScan::read_input(Pace /*pace*/) {
    while (unread_.empty()) {
        const Tuples tuples = next_tuples();
        if (tuples.all.empty()) {
            stop_input(NextReader::kSource);
            return {};
        }
        unread_ = tuples.need_recheck && recheck_ != nullptr ? recheck(tuples.all) : tuples.all;
    }
    const Batch batch = buffer_.first(memory(), std::min(unread_.size(), buffer_.capacity()));
    batch_tuples_ = unread_.data();
    unread_ = unread_.subspan(batch.rows.size());
    if (before_filter_.has_columns()) {
        before_filter_.read(batch_tuples_, batch.rows, batch.columns,
                            after_filter_.resumes() ? offsets_.get(memory()) : nullptr);
    }
    return batch;
}

void TupleScan::complete_input(const Batch& batch, size_t start) {
    if (!after_filter_.has_columns()) return;
    after_filter_.read(batch_tuples_ + start, batch.rows, batch.columns,
                       after_filter_.resumes() ? offsets_.get(memory()) + start : nullptr);
}

}  // namespace multiselect
