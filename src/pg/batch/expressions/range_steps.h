// For a function of a numeric that never falls, such as floor(x / 300). If it gives the same for
// the least and the greatest argument of a slice, as it mostly does for times in their order, it
// does so for all.
#pragma once

#include "pg/batch/expressions/forms/held_values.h"
#include "pg/batch/expressions/program.h"

namespace multiselect {

// Selects the first and the last row if the arguments rise from one to the other, and are held,
// positive and of one scale. Otherwise it selects none.
class Ends final : public Step {
  public:
    Ends(const Step& argument, Selection& ends) : argument_(argument), ends_(ends) {}

    size_t row_bytes() const override { return 0; }
    void attach(RowMemory& /*memory*/) override {}

    void run(Rows rows) override {
        const Column column = argument_.result;
        int128 least = 1;
        int scale = -1;
        for (const Row row : rows) {
            const Cell* cell =
                column.nulls[row] ? nullptr : Cell::of(column.values[row], Cell::kNumeric);
            if (cell == nullptr || cell->numeric().digits < least ||
                (scale >= 0 && cell->numeric().scale != scale))
                return;
            least = cell->numeric().digits;
            scale = cell->numeric().scale;
        }
        rows_ = {rows.front(), rows.back()};
        if (rows.size() > rows_.size()) ends_.rows = rows_;
    }

  private:
    const Step& argument_;
    Selection& ends_;
    std::array<Row, 2> rows_{};
};

// Gives all rows the function's result for the ends if that is one. Otherwise it selects them as
// `rest`.
class Spread final : public Step {
  public:
    Spread(const Step& at_ends, const Selection& ends, Selection& rest)
        : at_ends_(at_ends), ends_(ends), rest_(rest) {
        may_hold = at_ends.may_hold;
    }

    void run(Rows rows) override {
        // One end is missing if it was put off.
        if (ends_.rows.size() < 2 || !at_ends_.result.is_uniform(ends_.rows)) {
            rest_.rows = rows;
            for (const Row row : rows) result.set(row, {0, true});
            return;
        }
        const Column output = result;
        const NullableDatum value = at_ends_.result.at(rows.front());
        for (const Row row : rows) output.set(row, value);
    }

  private:
    const Step& at_ends_;
    const Selection& ends_;
    Selection& rest_;
};

}  // namespace multiselect
