// RowSource reads any plan node row by row, through ExecProcNode(), and gathers the rows into
// batches. It is the fallback for nodes that no other Source stands in for (see source.h).
#pragma once

#include "pg/batch/pin_allowance.h"
#include "pg/batch/scan_memory.h"
#include "pg/batch/source/source.h"

namespace multiselect {

class RowSource final : public Source {
  public:
    RowSource(PlanState* node, const Bitmapset* wanted);

    Batch next(Pace pace) override;
    void stop(NextReader reader) override;
    void visit_slow_expressions(VisitSlow visit) const override { visit(nullptr, node_->plan); }

  private:
    struct Wanted {
        int index;  // into the slot's tts_values, so counting from 0
        int16 length;
        bool by_value;
    };

    bool add_row(TupleTableSlot* slot, const Column* columns, Row row);
    bool keep_alive(Datum& value, int length);
    bool pin_page_of(const char* address);
    bool may_pin() { return pinned_count_ < pin_allowance_.take(pinned_.size()); }
    void unpin_pages();

    PlanState* node_;
    ScanMemory memory_;
    BatchBuffer buffer_;
    std::span<Wanted> wanted_;
    OnDemand<std::span<char>> copies_;  // this batch's copies of pass-by-reference values
    size_t copied_ = 0;                 // bytes of copies_ in use
    std::array<Buffer, tuning::kMostPinnedPages> pinned_{};
    PinAllowance pin_allowance_{false};
    size_t pinned_count_ = 0;
    bool ended_ = false;
};

}  // namespace multiselect
