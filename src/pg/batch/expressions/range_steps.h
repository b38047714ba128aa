// A shortcut for floor(x / c) of numerics, such as floor(extract(epoch FROM at) / 300). If that is
// the same for the least and the greatest x of a slice, as it mostly is for times in their order,
// it is the same for all.
//
// That needs a function that never falls, and the server rounds a quotient to a scale that depends
// on x. The precondition is that c and all x are positive, and that all x have one scale. A larger
// x then never gets a finer quotient, so if the quotient of some x is rounded up to a whole number,
// that of a larger x is too. With a negative c or x, floor() tells a quotient that is rounded to a
// whole number from one just beyond it, and a coarser scale can move the result back.
#pragma once

#include "pg/batch/expressions/forms/unpacked_values.h"
#include "pg/batch/expressions/logic_steps.h"
#include "pg/batch/expressions/server_steps.h"

namespace multiselect {

// Selects the first and the last row if the precondition holds, and the dividends are held values
// that rise from one to the other. Otherwise it selects none.
class SelectEndRows final : public Step {
  public:
    SelectEndRows(Program& program, const Step& dividend, const Constant& divisor, Selection& ends)
        : program_(program), dividend_(dividend), divisor_(divisor), ends_(ends) {}

    size_t row_bytes() const override { return 0; }
    void attach(RowMemory& /*memory*/) override {}

    void run(Rows rows) override {
        if (rows.size() <= rows_.size() || !is_positive(divisor_.value())) return;
        const Column column = dividend_.result;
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
        program_.select(ends_, rows_);
    }

  private:
    static bool is_positive(NullableDatum numeric) {
        if (numeric.isnull) return false;
        const Maybe<ShortNumeric> number = read_numeric(numeric.value);
        return number && number->digits > 0;
    }

    Program& program_;
    const Step& dividend_;
    const Constant& divisor_;
    Selection& ends_;
    std::array<Row, 2> rows_{};
};

// Gives all rows the function's result for the ends if that is one. Otherwise it selects them as
// `rest`.
class FillFromEndRows final : public MergedColumnWriter {
  public:
    FillFromEndRows(Program& program, MergedColumn& target, const Step& at_ends,
                    const Selection& ends, Selection& rest)
        : MergedColumnWriter(target, at_ends), program_(program), ends_(ends), rest_(rest) {}

    void run(Rows rows) override {
        // One end is missing if it was put off.
        if (ends_.rows.size() < 2 || !input().is_uniform(ends_.rows))
            return program_.select(rest_, rows);
        const Column to = output();
        const NullableDatum value = input().at(rows.front());
        for (const Row row : rows) to.set(row, value);
    }

  private:
    Program& program_;
    const Selection& ends_;
    Selection& rest_;
};

}  // namespace multiselect
