// Evaluates a plan node's expressions for rows of a batch, with the server's own engine.
#pragma once

#include "pg/batch/scan_memory.h"

extern "C" {
#include <executor/executor.h>
}

namespace multiselect {

// Adds the attribute numbers of an expression's columns, with 0 for any that is not an ordinary
// one.
Bitmapset* add_columns_of(void* expression, Bitmapset* columns);

// Without the casts that change no bit.
Expr* without_relabeling(void* expression);

struct RowExpression {
    ExprState* state;
    std::span<const int> columns;
};

class Evaluator {
  public:
    // The expressions are `node`'s, and their columns those of `input`. They are evaluated in
    // `context`.
    Evaluator(PlanState* node, ExprContext* context, TupleDesc input)
        : node_(node), context_(context), input_(input), memory_(node->state) {}

    ScanMemory& memory() { return memory_; }
    // For the garbage of one row.
    MemoryContext row_context() const { return context_->ecxt_per_tuple_memory; }
    void forget_row() const { reset_if_used(row_context()); }

    // Only while the executor starts, as it checks the rights of the current role.
    RowExpression compile(Expr* expression);

    // The result may lie in row_context.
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

    // For an expression without columns, in which a CaseTestExpr stands for `value`.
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
