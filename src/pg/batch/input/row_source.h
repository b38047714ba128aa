// Reads any node through its rows.
#pragma once

#include "pg/batch/scan_memory.h"
#include "pg/batch/source/source.h"

namespace multiselect {

class RowSource final : public Source {
  public:
    RowSource(PlanState* node, const Bitmapset* wanted);

    Batch next() override;

  private:
    struct Wanted {
        int index;
        int16 length;
        bool by_value;
    };

    bool add_row(TupleTableSlot* slot, const Column* columns, Row row);
    bool make_last(Datum& value, int length);
    bool pin_page_of(const char* address);
    void unpin_pages();

    PlanState* node_;
    ScanMemory memory_;
    BatchBuffer buffer_;
    std::span<Wanted> wanted_;
    OnDemand<std::span<char>> copies_;
    size_t copied_ = 0;
    std::array<Buffer, tuning::kMostPinnedPages> pinned_{};
    size_t pinned_count_ = 0;
    bool ended_ = false;
};

}  // namespace multiselect
