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
class NarrowSelection final : public Step {
  public:
    NarrowSelection(Program& program, const Step& test, Outcomes outcomes, Selection& kept)
        : program_(program), test_(test), outcomes_(outcomes), kept_(kept) {}

    size_t row_bytes() const override { return sizeof(Row); }
    void attach(RowMemory& memory) override { rows_ = memory.take<Row>(); }

    void run(Rows rows) override { program_.select(kept_, passing(rows)); }

  private:
    Rows passing(Rows rows) const {
        // Every WHERE and FILTER clause ends here.
        if (outcomes_ == kTrue) {
            return keep_rows(rows, rows_, [test = test_.result](Row row) {
                return DatumGetBool(test.values[row]) & !test.nulls[row];
            });
        }
        return keep_rows(rows, rows_, [test = test_.result, outcomes = outcomes_](Row row) {
            return is_among(outcomes, test, row);
        });
    }

    Program& program_;
    const Step& test_;
    Outcomes outcomes_;
    Selection& kept_;
    Row* rows_ = nullptr;
};

// IS NULL, IS TRUE and their kin; and NOT, which keeps a NULL.
class TestOutcome final : public Step {
  public:
    TestOutcome(const Step& argument, Outcomes outcomes, bool keeps_null)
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

// A column that several later steps fill, each for its own rows: the result of a CASE, say.
class MergedColumn final : public Step {
  public:
    void run(Rows /*rows*/) override {}
};

// A step that writes to a MergedColumn column, and has none of its own.
class MergedColumnWriter : public Step {
  public:
    size_t row_bytes() const final { return 0; }
    void attach(RowMemory& /*memory*/) final {}

  protected:
    MergedColumnWriter(MergedColumn& target, const Step& value) : target_(target), value_(value) {
        target.may_be_unpacked = target.may_be_unpacked || value.may_be_unpacked;
    }
    ~MergedColumnWriter() = default;

    Column output() const { return target_.result; }
    Column input() const { return value_.result; }

  private:
    const MergedColumn& target_;
    const Step& value_;
};

class Assign final : public MergedColumnWriter {
  public:
    Assign(MergedColumn& target, const Step& value) : MergedColumnWriter(target, value) {}

    void run(Rows rows) override {
        const Column to = output();
        const Column from = input();
        for (const Row row : rows) to.set(row, from.at(row));
    }
};

// Adds an operand to an AND or an OR, for the rows that the earlier operands have left undecided.
class AddOperand final : public MergedColumnWriter {
  public:
    // `deciding` is the value that settles the matter: false for AND, and true for OR.
    AddOperand(MergedColumn& so_far, const Step& operand, Outcomes deciding)
        : MergedColumnWriter(so_far, operand), deciding_(deciding) {}

    void run(Rows rows) override {
        const Column so_far = output();
        const Column operand = input();
        const Outcomes deciding = deciding_;
        for (const Row row : rows) {
            const bool unknown =
                (so_far.nulls[row] | operand.nulls[row]) & !is_among(deciding, operand, row);
            so_far.set(row, {operand.values[row], unknown});
        }
    }

  private:
    Outcomes deciding_;
};

}  // namespace multiselect
