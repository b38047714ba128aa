// Compiler turns expression trees into the steps of a Program (program.h) when the executor starts.
// Projection uses it for a plan node's qual and target list, and Transition for an aggregate's
// arguments and FILTER clause.
//
// A step never runs for a row for which the server would not have evaluated its expression. In CASE
// WHEN y <> 0 THEN x / y END, the division runs only for the selection where y <> 0. Equal
// subexpressions share one step, provided that the first runs for all rows that the second needs.
// Compiling takes time linear in the size of the expressions.
#pragma once

#include "pg/batch/expressions/expression_index.h"
#include "pg/batch/expressions/logic_steps.h"
#include "pg/batch/expressions/server_steps.h"

namespace multiselect {

class Compiler {
  public:
    // Pass true for `may_be_volatile` if any of the expressions may call a volatile function.
    Compiler(Program& program, bool may_be_volatile)
        : program_(program), may_be_volatile_(may_be_volatile) {}

    // Returns a step that computes `expression` for `rows`. Its result may contain unpacked values
    // (forms/unpacked_values.h).
    const Step& value(Expr* expression, const Selection& rows);
    // Does the same as `value`, but materializes unpacked values so that the server can read them.
    const Step& materialized_value(Expr* expression, const Selection& rows);
    // Returns the selection of `rows` for which `condition` is true.
    const Selection& where(Expr* condition, const Selection& rows);

    // Returns the expressions compiled so far that have a part without a fast form (forms/form.h).
    // EXPLAIN lists them under "Row by Row".
    List* slow_expressions() const { return slow_expressions_; }

  private:
    // An expression that is already compiled, whose step an equal expression may reuse.
    struct CompiledExpression {
        Expr* expression;
        const Selection* rows;
        Step* step;
    };
    // A selection that `narrow` has already made.
    struct KnownSelection {
        Outcomes outcomes;
        const Selection* kept;
    };

    Step& compile(Expr* expression, const Selection& rows);
    bool is_constant(void* expression);
    Step* compile_in_parts(Expr* expression, const Selection& rows);
    Step* call(Expr* expression, Oid function, List* arguments, const Selection& rows);
    Step& call(const FunctionUse& use, const Selection& rows);
    Step* numeric_bucket(FuncExpr* expression, const Selection& rows);
    Step& compare(Oid function, Oid collation, Step& left, Step& right, const Selection& rows);
    Step* cast_of_text(const CoerceViaIO* cast, const Selection& rows);
    Step* compile_min_max(const MinMaxExpr* expression, const Selection& rows);
    Step* null_if(const NullIfExpr* expression, const Selection& rows);
    Step* distinct(const DistinctExpr* expression, const Selection& rows);
    Step& compile_bool_expr(const BoolExpr* expression, const Selection& rows);
    Step* compile_case(const CaseExpr* expression, const Selection& rows);
    Step& overlay(const Step& base, const Selection& rows, const Step& value,
                  const Selection& some);
    Step& coalesce(const CoalesceExpr* expression, const Selection& rows);
    const Selection& narrow(const Step& test, Outcomes outcomes, const Selection& rows);

    Program& program_;
    bool may_be_volatile_;
    // Counts each creation or reuse of a slow step. If the count rises while an expression is
    // compiled, that expression has a slow part.
    size_t slow_uses_ = 0;
    List* slow_expressions_ = NIL;
    ExpressionSummaries summaries_;
    Multimap<CompiledExpression> known_;         // keyed by the expression's hash
    Multimap<KnownSelection> known_selections_;  // keyed by the address of the test's Step
};

}  // namespace multiselect
