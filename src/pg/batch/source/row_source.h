// Reads any node through its rows.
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
        int index;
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
    OnDemand<std::span<char>> copies_;
    size_t copied_ = 0;
    std::array<Buffer, tuning::kMostPinnedPages> pinned_{};
    PinAllowance pin_allowance_{false};
    size_t pinned_count_ = 0;
    bool ended_ = false;
};

}  // namespace multiselect
