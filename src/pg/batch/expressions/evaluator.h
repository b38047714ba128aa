// Evaluator runs the server's expression interpreter (ExecEvalExpr) on one row of a batch at a
// time. Each Program has an Evaluator, which its steps and the accumulators use for the work that
// we leave to the server.
#pragma once

#include "pg/batch/scan_memory.h"

extern "C" {
#include <executor/executor.h>
}

namespace multiselect {

// Returns `columns` plus the attribute numbers of the expression's Vars. A system column or a
// whole-row Var adds 0.
Bitmapset* add_columns_of(void* expression, Bitmapset* columns);

// Returns the expression without the RelabelType nodes (binary-compatible casts) at its top.
Expr* without_relabeling(void* expression);

// An expression compiled by the server, and the attribute numbers of the columns that it reads.
struct RowExpression {
    ExprState* state;
    std::span<const int> columns;
};

class Evaluator {
  public:
    // The expressions belong to `node`, and their Vars refer to the columns of `input`. They are
    // evaluated in `context`.
    Evaluator(PlanState* node, ExprContext* context, TupleDesc input)
        : node_(node), context_(context), input_(input), memory_(node->state) {}

    ScanMemory& memory() { return memory_; }
    // Returns the scratch context for one row's evaluation, which reset_row_context resets.
    MemoryContext row_context() const { return context_->ecxt_per_tuple_memory; }
    void reset_row_context() const { reset_if_used(row_context()); }

    // Call this only while the executor starts, because ExecInitExpr checks function privileges
    // against the current role.
    RowExpression compile(Expr* expression);

    // Returns the expression's value for one row. A pass-by-reference result may point into
    // row_context().
    NullableDatum evaluate(const RowExpression& expression, const Batch& batch, Row row) const {
        for (const int number : expression.columns) {
            slot_->tts_values[number - 1] = batch.column(number).values[row];
            slot_->tts_isnull[number - 1] = batch.column(number).nulls[row];
        }
        context_->ecxt_scantuple = context_->ecxt_outertuple = slot_;
        NullableDatum result{};
        result.value = ExecEvalExprSwitchContext(expression.state, context_, &result.isnull);
        return result;
    }

    // Evaluates an expression that has no Vars, with `value` as the value of its CaseTestExpr.
    NullableDatum evaluate_for(const RowExpression& expression, NullableDatum value) const {
        context_->caseValue_datum = value.value;
        context_->caseValue_isNull = value.isnull;
        return evaluate(expression, {}, 0);
    }

  private:
    PlanState* node_;
    ExprContext* context_;
    TupleDesc input_;
    TupleTableSlot* slot_ = nullptr;
    ScanMemory memory_;
};

}  // namespace multiselect
