// The steps that have the server compute: a constant, a function, or any expression.
#pragma once

#include "pg/batch/expressions/program.h"

namespace multiselect {

// An expression that passes is_scan_constant.
class Constant final : public Step {
  public:
    Constant(Evaluator& evaluator, Expr* expression) : constant_(evaluator, expression) {}

    void attach(RowMemory& memory) override;
    void run(Rows rows) override;

  private:
    ScanConstant constant_;
    uint64 version_ = 0;
    size_t filled_ = 0;
};

// Computes one row after the other, and sees to it that results last and garbage does not.
class RowByRow : public Step {
  protected:
    RowByRow(Program& program, Oid result_type);
    ~RowByRow() = default;

    // `compute` gives the result for a row. If that is always a value of its own or a part of an
    // argument, as with built-in functions, it `lasts` and need not be copied.
    template <class Compute>
    void compute_each(Rows rows, bool lasts, const Compute& compute);

    Program& program() const { return program_; }

  private:
    Program& program_;
    int16 length_ = 0;
    bool by_value_ = false;
};

// A function of other steps' results.
class Call final : public RowByRow {
  public:
    // The function may look at `call` for its arguments' types.
    Call(Program& program, Expr* call, Oid function, Oid result_type, Oid collation,
         List* arguments);

    void run(Rows rows) override;

  private:
    FmgrInfo function_{};
    FunctionCallInfo call_;
    std::span<Step* const> arguments_;
};

// Any expression, through the server's engine.
class Evaluate final : public RowByRow {
  public:
    Evaluate(Program& program, Expr* expression);

    void run(Rows rows) override;

  private:
    RowExpression expression_;
};

}  // namespace multiselect
