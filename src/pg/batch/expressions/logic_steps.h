// The steps from which Compiler builds CASE, AND, OR, NOT, COALESCE and tests such as IS NULL.
//
// Where the server's interpreter would jump, a Program narrows a selection. For example, CASE WHEN
// c THEN a ELSE b END becomes a NarrowSelection for the rows where c is true and one for the other
// rows. Then a and b each run for their own selection, and an Assign for each copies its result to
// one MergedColumn.
#pragma once

#include "pg/batch/expressions/program.h"

namespace multiselect {

// A set of the truth values false, true and NULL, as a bit mask. A non-NULL value of another type
// than boolean counts as either true or false, so kNull and kNotNull work for every type.
enum Outcomes : uint8_t {
    kFalse = 1,
    kTrue = 2,
    kNull = 4 | 8,  // two bits, because the Datum of a NULL may read as false or as true
    kNotFalse = kTrue | kNull,
    kNotTrue = kFalse | kNull,
    kNotNull = kFalse | kTrue,
};

inline bool is_among(Outcomes outcomes, Column column, Row row) {
    return (outcomes >> (2 * column.nulls[row] + DatumGetBool(column.values[row])) & 1) != 0;
}

// Sets the selection `kept` to the rows for which the result of `test` is among `outcomes`. This
// step has no result column.
class NarrowSelection final : public Step {
  public:
    NarrowSelection(Program& program, const Step& test, Outcomes outcomes, Selection& kept)
        : program_(program), test_(test), outcomes_(outcomes), kept_(kept) {}

    size_t row_bytes() const override { return sizeof(Row); }
    void attach(RowMemory& memory) override { rows_ = memory.take<Row>(); }

    void run(Rows rows) override { program_.select(kept_, passing(rows)); }

  private:
    Rows passing(Rows rows) const {
        // kTrue gets a loop of its own, because every WHERE and FILTER clause uses it.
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

// Computes whether its argument is among `outcomes`, for IS NULL, IS TRUE and similar tests. NOT is
// a test for kFalse with `keeps_null` set, so that a NULL argument gives NULL.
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

// A column that several MergedColumnWriter steps fill, each for its own rows, such as the result of
// a CASE. The MergedColumn only owns the memory, and never runs.
class MergedColumn final : public Step {
  public:
    void run(Rows /*rows*/) override {}
};

// The base of steps that write to a MergedColumn and have no column of their own.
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

// Copies the result of `value` to `target`, for the rows of its selection.
class Assign final : public MergedColumnWriter {
  public:
    Assign(MergedColumn& target, const Step& value) : MergedColumnWriter(target, value) {}

    void run(Rows rows) override {
        const Column to = output();
        const Column from = input();
        for (const Row row : rows) to.set(row, from.at(row));
    }
};

// Combines one more operand into the result of an AND or an OR. It runs only for the rows that the
// earlier operands have left undecided.
class AddOperand final : public MergedColumnWriter {
  public:
    // `deciding` is the operand value that determines the result: kFalse for AND, kTrue for OR.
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
