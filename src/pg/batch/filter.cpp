#include "pg/batch/filter.h"

#include "pg/batch/comparisons.h"

namespace multiselect {
namespace {

class NullCondition final : public Condition {
  public:
    NullCondition(int column, bool wants_null) : column_(column), wants_null_(wants_null) {}

    Rows apply(const Batch& batch) override {
        const bool* nulls = batch.column(column_).nulls;
        return keep_rows(batch.rows, [&](Row row) { return nulls[row] == wants_null_; });
    }

  private:
    int column_;
    bool wants_null_;
};

// Compares a column with a constant through the operator's own function.
class FunctionCondition final : public Condition {
  public:
    FunctionCondition(Evaluator& evaluator, BoundFunction& function, int column)
        : evaluator_(evaluator), function_(function), column_(column) {}

    Rows apply(const Batch& batch) override {
        if (!function_.prepare()) return {};
        const Column column = batch.column(column_);
        return in_context(evaluator_.row_context(), [&] {
            return keep_rows(batch.rows, [&](Row row) {
                if (column.nulls[row]) return false;
                const NullableDatum result = function_(column.values[row]);
                evaluator_.forget_row();
                return !result.isnull && DatumGetBool(result.value);
            });
        });
    }

  private:
    Evaluator& evaluator_;
    BoundFunction& function_;
    int column_;
};

class ExpressionCondition final : public Condition {
  public:
    ExpressionCondition(Evaluator& evaluator, Expr* expression)
        : evaluator_(evaluator), expression_(evaluator.compile(expression)) {}

    Rows apply(const Batch& batch) override {
        return keep_rows(batch.rows, [&](Row row) {
            CHECK_FOR_INTERRUPTS();
            const NullableDatum result = evaluator_.evaluate(expression_, batch, row);
            evaluator_.forget_row();
            return !result.isnull && DatumGetBool(result.value);
        });
    }

  private:
    Evaluator& evaluator_;
    RowExpression expression_;
};

Condition* make_condition(Evaluator& evaluator, Expr* expression) {
    if (IsA(expression, NullTest)) {
        const auto* test = castNode(NullTest, expression);
        if (const Expr* column = without_relabeling(test->arg);
            IsA(column, Var) && !test->argisrow) {
            return make<NullCondition>(CurrentMemoryContext, castNode(Var, column)->varattno,
                                       test->nulltesttype == IS_NULL);
        }
    }
    if (Condition* comparison = make_comparison(evaluator, expression)) return comparison;
    if (BoundFunction* function = BoundFunction::bind(evaluator, expression)) {
        if (const Expr* column = without_relabeling(function->varying_argument());
            IsA(column, Var)) {
            return make<FunctionCondition>(CurrentMemoryContext, evaluator, *function,
                                           castNode(Var, column)->varattno);
        }
    }
    return make<ExpressionCondition>(CurrentMemoryContext, evaluator, expression);
}

}  // namespace

Filter::Filter(Evaluator& evaluator, List* conditions) {
    for (Expr* condition : items_of<Expr>(conditions))
        conditions_ = lappend(conditions_, make_condition(evaluator, condition));
}

Rows Filter::apply(Batch batch) const {
    for (Condition* condition : items_of<Condition>(conditions_)) {
        if (batch.rows.empty()) break;
        batch.rows = condition->apply(batch);
    }
    return batch.rows;
}

}  // namespace multiselect
