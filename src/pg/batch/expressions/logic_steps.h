// The steps that CASE, AND, OR, COALESCE and the tests for NULL are made of.
#pragma once

#include "pg/batch/expressions/program.h"

namespace multiselect {

// A set of what a value can be. Values that are no booleans count as true or false.
enum Outcomes : uint8_t {
    kFalse = 1,
    kTrue = 2,
    kNull = 4 | 8,  // two bits, as a NULL may come with either
    kNotFalse = kTrue | kNull,
    kNotTrue = kFalse | kNull,
    kNotNull = kFalse | kTrue,
};

inline bool is_among(Outcomes outcomes, Column column, Row row) {
    return (outcomes >> (2 * column.nulls[row] + DatumGetBool(column.values[row])) & 1) != 0;
}

// Makes a selection, and no column.
class Narrow final : public Step {
  public:
    Narrow(const Step& test, Outcomes outcomes, Selection& kept)
        : test_(test), outcomes_(outcomes), kept_(kept) {}

    size_t row_bytes() const override { return sizeof(Row); }
    void attach(RowMemory& memory) override { rows_ = memory.take<Row>(); }

    void run(Rows rows) override {
        // Every WHERE and FILTER clause ends here.
        if (outcomes_ == kTrue) {
            kept_.rows = keep_rows(rows, rows_, [test = test_.result](Row row) {
                return DatumGetBool(test.values[row]) & !test.nulls[row];
            });
            return;
        }
        kept_.rows = keep_rows(rows, rows_, [test = test_.result, outcomes = outcomes_](Row row) {
            return is_among(outcomes, test, row);
        });
    }

  private:
    const Step& test_;
    Outcomes outcomes_;
    Selection& kept_;
    Row* rows_ = nullptr;
};

// IS NULL, IS TRUE and their kin; and NOT, which keeps a NULL.
class Test final : public Step {
  public:
    Test(const Step& argument, Outcomes outcomes, bool keeps_null)
        : argument_(argument), outcomes_(outcomes), keeps_null_(keeps_null) {}

    void run(Rows rows) override {
        const Column argument = argument_.result;
        const Column output = result;
        const Outcomes outcomes = outcomes_;
        const bool keeps_null = keeps_null_;
        for (const Row row : rows) {
            output.set(row, {BoolGetDatum(is_among(outcomes, argument, row)),
                             (keeps_null & argument.nulls[row]) != 0});
        }
    }

  private:
    const Step& argument_;
    Outcomes outcomes_;
    bool keeps_null_;
};

// AND and OR. The right side has run only for the rows that the left one leaves open.
class Connect final : public Step {
  public:
    // `deciding` is the value that settles the matter: false for AND, and true for OR.
    Connect(const Step& left, const Step& right, const Selection& open, Outcomes deciding)
        : left_(left), right_(right), open_(open), deciding_(deciding) {}

    void run(Rows rows) override {
        const Column left = left_.result;
        const Column right = right_.result;
        const Column output = result;
        const Outcomes deciding = deciding_;
        for (const Row row : rows) output.set(row, left.at(row));
        for (const Row row : open_.rows) {
            const bool unknown =
                (left.nulls[row] | right.nulls[row]) & !is_among(deciding, right, row);
            output.set(row, {right.values[row], unknown});
        }
    }

  private:
    const Step& left_;
    const Step& right_;
    const Selection& open_;
    Outcomes deciding_;
};

// Takes each row from the last branch that has it. One does.
class Merge final : public Step {
  public:
    struct Branch {
        const Selection& selection;
        const Step& value;
    };

    explicit Merge(List* branches) : branches_(branches) {
        may_hold = std::ranges::any_of(items_of<Branch>(branches),
                                       [](const Branch* branch) { return branch->value.may_hold; });
    }

    void run(Rows /*rows*/) override {
        const Column output = result;
        for (const Branch* branch : items_of<Branch>(branches_)) {
            const Column value = branch->value.result;
            for (const Row row : branch->selection.rows) output.set(row, value.at(row));
        }
    }

  private:
    List* branches_;
};

}  // namespace multiselect
