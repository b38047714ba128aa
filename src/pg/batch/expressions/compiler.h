// Turns expressions into the steps of a program.
//
// Equal subexpressions become one step, if the first runs for all rows that the second needs. A
// step never runs for a row that the server would not have given its expression. Compiling
// takes time linear in the size of the expressions.
#pragma once

#include "pg/batch/expressions/expression_index.h"
#include "pg/batch/expressions/logic_steps.h"
#include "pg/batch/expressions/server_steps.h"

namespace multiselect {

class Compiler {
  public:
    // `may_be_volatile` says that one of the expressions is.
    Compiler(Program& program, bool may_be_volatile)
        : program_(program), may_be_volatile_(may_be_volatile) {}

    // Its values may be held ones.
    const Step& value(Expr* expression, const Selection& rows);
    const Step& server_value(Expr* expression, const Selection& rows);
    // Those of the rows for which the condition is true.
    const Selection& where(Expr* condition, const Selection& rows);

    // Those of the expressions so far that have a part without a fast form.
    List* slow_expressions() const { return slow_expressions_; }

  private:
    struct Known {
        Expr* expression;
        const Selection* rows;
        Step* step;
    };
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
    Step* extreme(const MinMaxExpr* expression, const Selection& rows);
    Step* null_if(const NullIfExpr* expression, const Selection& rows);
    Step* distinct(const DistinctExpr* expression, const Selection& rows);
    Step& connective(const BoolExpr* expression, const Selection& rows);
    Step* choice(const CaseExpr* expression, const Selection& rows);
    Step& overlay(const Step& base, const Selection& rows, const Step& value,
                  const Selection& some);
    Step& coalesce(const CoalesceExpr* expression, const Selection& rows);
    const Selection& narrow(const Step& test, Outcomes outcomes, const Selection& rows);

    Program& program_;
    bool may_be_volatile_;
    // Rises whenever a slow step is made or used.
    size_t slow_uses_ = 0;
    List* slow_expressions_ = NIL;
    ExpressionSummaries summaries_;
    Multimap<Known> known_;                      // by the hash of their expressions
    Multimap<KnownSelection> known_selections_;  // by the address of their tests
};

}  // namespace multiselect
