// Two steps with which Compiler::numeric_bucket speeds up floor(x / c) for numerics and a constant
// c, such as floor(extract(epoch FROM at) / 300). If the result is the same for the least and the
// greatest x of a slice, it is the same for all rows, and two divisions suffice. That is the usual
// case for timestamps that arrive in order.
//
// The shortcut is valid only if the result never decreases as x grows. That is not obvious, because
// the server rounds a quotient to a scale that depends on x. Our precondition is that c and all x
// are positive, and that all x have the same scale. The quotient of a larger x then never has more
// decimals. So if the quotient of some x is rounded up to a whole number, the quotient of a larger
// x reaches that number too.
//
// With a negative c or x, a coarser scale can move the result backwards. For example, floor() gives
// -2 for a quotient of -1.0001, but -1 for a quotient of -1.0002 that was rounded to -1.00.
#pragma once

#include "pg/batch/expressions/forms/unpacked_values.h"
#include "pg/batch/expressions/logic_steps.h"
#include "pg/batch/expressions/server_steps.h"

namespace multiselect {

// Sets the selection `ends` to the first and the last row, provided that the precondition above
// holds, and that the dividends are unpacked numerics (forms/unpacked_values.h) that never decrease
// from row to row. Otherwise, or if there are only one or two rows, `ends` stays empty.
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

// `at_ends` has computed floor(x / c) for the selection `ends`. If both ends have the same Datum,
// this step copies it to all rows of `target`. Otherwise it puts all rows in the selection `rest`,
// for which later steps compute the result row by row.
class FillFromEndRows final : public MergedColumnWriter {
  public:
    FillFromEndRows(Program& program, MergedColumn& target, const Step& at_ends,
                    const Selection& ends, Selection& rest)
        : MergedColumnWriter(target, at_ends), program_(program), ends_(ends), rest_(rest) {}

    void run(Rows rows) override {
        // `ends_` is empty if SelectEndRows found no shortcut, and lacks an end if that row was
        // postponed.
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
