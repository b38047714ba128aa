// The steps that have the server compute: a constant, a function, or any expression.
#pragma once

#include "pg/batch/expressions/forms/unpacked_values.h"
#include "pg/batch/expressions/program.h"

extern "C" {
#include <utils/expandeddatum.h>
}

namespace multiselect {

// An expression without columns or volatile functions. It is evaluated once in a scan, and only if
// a row needs it: it may raise an error, or run a subquery.
class Constant final : public Step {
  public:
    Constant(Program& program, Expr* expression);

    void attach(RowMemory& memory) override;
    void run(Rows rows) override;

    // Once it has run in this scan, or if it is a literal.
    NullableDatum value() const { return value_; }
    bool is_literal() const { return expression_.state == nullptr; }
    // Changes with the value, so that a rescan can keep what was made from it.
    uint64 version() const { return version_; }

  private:
    void evaluate();

    Program& program_;
    RowExpression expression_{};
    MemoryContext context_ = CurrentMemoryContext;
    int16 length_ = 0;
    bool by_value_ = true;
    NullableDatum value_{0, true};
    uint64 scan_number_ = 0;
    uint64 version_ = 1;
    size_t filled_ = 0;
};

// Computes one row after the other, and sees to it that results last and garbage does not.
class RowByRow : public Step {
  protected:
    RowByRow(Program& program, Oid result_type);
    ~RowByRow() = default;

    // `compute` gives the result for a row. If that is always a value of its own or a part of an
    // argument, as with built-in functions, it `lasts` and need not be copied. Returns false if
    // rows were put off.
    template <class Compute>
    bool compute_each(Rows rows, bool lasts, const Compute& compute) {
        const Column output = result;
        MemoryContext scratch_context = program_.evaluator().row_context();
        return in_context(
            !by_value_ && lasts ? program_.memory().values_context() : scratch_context, [&] {
                for (const Row row : rows) {
                    CHECK_FOR_INTERRUPTS();
                    if (!by_value_ && program_.must_postpone(row)) return false;
                    NullableDatum value = compute(row);
                    if (!by_value_ && !value.isnull) value.value = keep(value.value, lasts);
                    output.set(row, value);
                    reset_if_used(scratch_context);
                }
                return true;
            });
    }

    Program& program() const { return program_; }
    // -1 for a variable one, and 0 if the result is passed by value.
    int result_length() const { return by_value_ ? 0 : length_; }

  private:
    Datum keep(Datum value, bool lasts) const;

    Program& program_;
    int16 length_ = 0;
    bool by_value_ = false;
};

// A function, and the steps that make its arguments.
struct FunctionUse {
    Oid function;
    Oid result_type;
    Oid collation;
    List* arguments;
    Expr* expression = nullptr;  // at which the function may look for its arguments' types
    bool parses_text = false;    // whether it is an input function, and its argument a text
};

class Call : public RowByRow {
  public:
    Call(Program& program, const FunctionUse& use);

    void run(Rows rows) override { call_for_each(rows); }

  protected:
    bool call_for_each(Rows rows);

    std::span<Step* const> arguments() const { return arguments_; }
    const FunctionCallInfoBaseData& call() const { return *call_; }

  private:
    NullableDatum invoke(Row row);

    FmgrInfo function_{};
    FunctionCallInfo call_;
    std::span<Step* const> arguments_;
    bool parses_text_;
};

// Any expression, through the server's engine.
class Interpret : public RowByRow {
  public:
    Interpret(Program& program, Expr* expression);

    void run(Rows rows) override;

  private:
    RowExpression expression_;
};

// Gives held values the server's form.
class Materialize final : public RowByRow {
  public:
    Materialize(Program& program, const Step& unpacked);

    size_t row_bytes() const override { return Column::kRowBytes + sizeof(Cell); }
    void attach(RowMemory& memory) override;
    void run(Rows rows) override;

  private:
    const Step& unpacked_;
    Cell* cells_ = nullptr;
};

}  // namespace multiselect
