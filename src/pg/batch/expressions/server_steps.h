// The steps that run the server's code: Constant evaluates an expression once per scan, Call calls
// a function through fmgr, and Interpret evaluates any expression with the server's interpreter.
// Compiler uses the last two where there is no fast form. Materialize converts our unpacked values
// to Datums that the server can read.
#pragma once

#include "pg/batch/expressions/forms/unpacked_values.h"
#include "pg/batch/expressions/program.h"

extern "C" {
#include <utils/expandeddatum.h>
}

namespace multiselect {

// A step for an expression without columns or volatile functions, such as now() - interval '1 day'.
// The expression is evaluated at most once per scan, and only when a row needs it, because it may
// raise an error or run an InitPlan.
class Constant final : public Step {
  public:
    Constant(Program& program, Expr* expression);

    void attach(RowMemory& memory) override;
    void run(Rows rows) override;

    // The value is valid once the step has run in the current scan, and always for a literal (a
    // Const node).
    NullableDatum value() const { return value_; }
    bool is_literal() const { return expression_.state == nullptr; }
    // The version changes only when the value does, so other steps can keep what they have derived
    // from the value across a rescan.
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
    size_t filled_ = 0;  // how many leading entries of `result` already hold value_
};

// The base of steps that run server code for one row at a time. It keeps pass-by-reference results
// valid until the next slice, and resets the scratch context after each row.
class RowByRow : public Step {
  protected:
    RowByRow(Program& program, Oid result_type);
    ~RowByRow() = default;

    // Stores compute(row) in `result` for each row. Returns false if memory filled up and the
    // remaining rows were postponed (see Program::must_postpone).
    //
    // Pass true for `needs_no_copy` if a pass-by-reference result is always newly allocated or part
    // of an argument, as with built-in functions. `compute` then runs in the slice's
    // values_context(), and its result need not be copied. Otherwise it runs in the scratch
    // context, and we copy the result.
    template <class Compute>
    bool compute_each(Rows rows, bool needs_no_copy, const Compute& compute) {
        const Column output = result;
        MemoryContext scratch_context = program_.evaluator().row_context();
        return in_context(
            !by_value_ && needs_no_copy ? program_.memory().values_context() : scratch_context,
            [&] {
                for (const Row row : rows) {
                    CHECK_FOR_INTERRUPTS();
                    if (!by_value_ && program_.must_postpone(row)) return false;
                    NullableDatum value = compute(row);
                    if (!by_value_ && !value.isnull) value.value = keep(value.value, needs_no_copy);
                    output.set(row, value);
                    reset_if_used(scratch_context);
                }
                return true;
            });
    }

    Program& program() const { return program_; }
    // Returns the result type's typlen (-1 for a varlena), or 0 if the type is passed by value.
    int result_length() const { return by_value_ ? 0 : length_; }

  private:
    Datum keep(Datum value, bool needs_no_copy) const;

    Program& program_;
    int16 length_ = 0;
    bool by_value_ = false;
};

// Describes a function call. `arguments` is a List of the Steps that compute its arguments.
struct FunctionUse {
    Oid function;
    Oid result_type;
    Oid collation;
    List* arguments;
    Expr* expression = nullptr;  // becomes fn_expr, where a function looks up argument types
    bool parses_text = false;    // true for a cast from text through an input function
};

// Calls the server's function through fmgr, once for each row.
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

// Evaluates a whole expression with the server's interpreter, once for each row.
class Interpret : public RowByRow {
  public:
    Interpret(Program& program, Expr* expression);

    void run(Rows rows) override;

  private:
    RowExpression expression_;
};

// Converts the unpacked values (forms/unpacked_values.h) in another step's result to ordinary
// varlenas. All other values pass through unchanged.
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
