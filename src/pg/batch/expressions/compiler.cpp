#include "pg/batch/expressions/compiler.h"

#include "pg/batch/expressions/bucket_steps.h"
#include "pg/batch/expressions/fast_call.h"
#include "pg/batch/expressions/membership.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <pgstat.h>
#include <utils/lsyscache.h>
#include <utils/typcache.h>
}

namespace multiselect {
namespace {

Node* as_node(const void* expression) {
    return static_cast<Node*>(const_cast<void*>(expression));
}

List* list_of(Step& first, Step& second) {
    return lappend(lappend(NIL, &first), &second);
}

Outcomes outcomes_of(BoolTestType test) {
    switch (test) {
        case IS_TRUE:
            return kTrue;
        case IS_NOT_TRUE:
            return kNotTrue;
        case IS_FALSE:
            return kFalse;
        case IS_NOT_FALSE:
            return kNotFalse;
        case IS_UNKNOWN:
            return kNull;
        default:
            return kNotNull;
    }
}

// In CASE x WHEN a THEN ..., the parser makes each `test` an equality whose left side is a
// CaseTestExpr, perhaps under casts, that stands for x. Returns a copy of `test` with `value`,
// which is x, in place of the CaseTestExpr. Returns null if the planner has given `test` another
// shape.
Expr* with_case_value(Expr* test, Expr* value) {
    auto* copy = static_cast<Expr*>(copyObjectImpl(test));
    if (!IsA(copy, OpExpr)) return nullptr;
    void** place = &linitial(castNode(OpExpr, copy)->args);
    while (true) {
        Expr* left = without_relabeling(*place);
        if (IsA(left, CaseTestExpr)) break;
        if (!IsA(left, FuncExpr) || list_length(castNode(FuncExpr, left)->args) != 1)
            return nullptr;
        place = &linitial(castNode(FuncExpr, left)->args);
    }
    if (IsA(*place, RelabelType)) {
        castNode(RelabelType, *place)->arg = value;
    } else {
        *place = value;
    }
    return copy;
}

}  // namespace

const Step& Compiler::value(Expr* expression, const Selection& rows) {
    Node* node = as_node(expression);
    Step* step = nullptr;
    // A volatile expression becomes a single step that is never shared. Any SubPlan counts as
    // volatile here, because contain_volatile_functions does not look into the subquery's plan.
    if (may_be_volatile_ && (contain_volatile_functions(node) || contain_subplans(node))) {
        step = &program_.add<Interpret>(rows, program_, expression);
        step->is_slow = true;
        program_.note_volatile_step();
    } else {
        step = &compile(expression, rows);
    }
    if (step->is_slow) slow_expressions_ = lappend(slow_expressions_, expression);
    return *step;
}

const Step& Compiler::materialized_value(Expr* expression, const Selection& rows) {
    const Step& step = value(expression, rows);
    return step.may_be_unpacked ? program_.add<Materialize>(rows, program_, step) : step;
}

const Selection& Compiler::where(Expr* condition, const Selection& rows) {
    return narrow(value(condition, rows), kTrue, rows);
}

// Returns the selection of `rows` for which the result of `test` is among `outcomes`.
const Selection& Compiler::narrow(const Step& test, Outcomes outcomes, const Selection& rows) {
    const auto address = reinterpret_cast<uintptr_t>(&test);
    const KnownSelection* known = known_selections_.find(address, [&](KnownSelection other) {
        return other.outcomes == outcomes && other.kept->parent() == &rows;
    });
    if (known != nullptr) return *known->kept;
    Selection& kept = Program::add_selection(rows);
    program_.add<NarrowSelection>(rows, program_, test, outcomes, kept);
    known_selections_.add(address, {outcomes, &kept});
    return kept;
}

// Returns true if the expression has the same value for all rows of a scan. As for the comparison
// value of an index qual, stable functions and Params are allowed.
bool Compiler::is_constant(void* expression) {
    return !summaries_.of(expression).varies && !contain_volatile_functions(as_node(expression));
}

Step& Compiler::compile(Expr* expression, const Selection& rows) {
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    expression = without_relabeling(expression);
    if (IsA(expression, Var)) return program_.input(castNode(Var, expression)->varattno);
    const ExpressionSummary summary = summaries_.of(expression);
    const CompiledExpression* known =
        known_.find(summary.hash, [&](const CompiledExpression& other) {
            return (other.step->is_constant || rows.is_within(*other.rows)) &&
                   equal(other.expression, expression);
        });
    if (known != nullptr) {
        // Only a Constant is reused outside its first selection. That selection may be empty, so we
        // schedule the Constant for `rows` too. The first run that has a row evaluates it.
        if (!rows.is_within(*known->rows)) program_.schedule(*known->step, rows);
        slow_uses_ += known->step->is_slow;
        return *known->step;
    }

    const size_t slow_before = slow_uses_;
    Step* step = is_constant(expression)  ? &program_.add<Constant>(rows, program_, expression)
                 : summary.is_too_large() ? nullptr
                                          : compile_in_parts(expression, rows);
    if (step == nullptr) {
        step = &program_.add<Interpret>(rows, program_, expression);
        ++slow_uses_;
    }
    step->is_slow = slow_uses_ > slow_before;
    known_.add(summary.hash, {expression, &rows, step});
    return *step;
}

// Compiles the expression's top node into steps over the steps of its arguments. Returns null if
// the server's interpreter has to evaluate the whole expression. So do the functions below that
// return a Step*.
Step* Compiler::compile_in_parts(Expr* expression, const Selection& rows) {
    switch (nodeTag(expression)) {
        case T_FuncExpr:
            if (Step* step = numeric_bucket(castNode(FuncExpr, expression), rows)) return step;
            return call(expression, castNode(FuncExpr, expression)->funcid,
                        castNode(FuncExpr, expression)->args, rows);
        case T_OpExpr:
            return call(expression, castNode(OpExpr, expression)->opfuncid,
                        castNode(OpExpr, expression)->args, rows);
        case T_BoolExpr:
            return &compile_bool_expr(castNode(BoolExpr, expression), rows);
        case T_CaseExpr:
            return compile_case(castNode(CaseExpr, expression), rows);
        case T_CoalesceExpr:
            return &coalesce(castNode(CoalesceExpr, expression), rows);
        case T_CoerceViaIO:
            return cast_of_text(castNode(CoerceViaIO, expression), rows);
        case T_MinMaxExpr:
            return compile_min_max(castNode(MinMaxExpr, expression), rows);
        case T_NullIfExpr:
            return null_if(castNode(NullIfExpr, expression), rows);
        case T_DistinctExpr:
            return distinct(castNode(DistinctExpr, expression), rows);
        case T_ScalarArrayOpExpr: {
            auto* test = castNode(ScalarArrayOpExpr, expression);
            if (!is_constant(lsecond(test->args)) || !Membership::is_possible(test)) return nullptr;
            const Step& tested = compile(static_cast<Expr*>(linitial(test->args)), rows);
            const Step& array = compile(static_cast<Expr*>(lsecond(test->args)), rows);
            return &program_.add<Membership>(rows, program_, test, tested,
                                             static_cast<const Constant&>(array));
        }
        case T_BooleanTest: {
            const auto* test = castNode(BooleanTest, expression);
            return &program_.add<TestOutcome>(rows, compile(test->arg, rows),
                                              outcomes_of(test->booltesttype), false);
        }
        case T_NullTest: {
            const auto* test = castNode(NullTest, expression);
            if (test->argisrow) return nullptr;
            return &program_.add<TestOutcome>(rows, compile(test->arg, rows),
                                              test->nulltesttype == IS_NULL ? kNull : kNotNull,
                                              false);
        }
        default:
            return nullptr;
    }
}

Step* Compiler::call(Expr* expression, Oid function, List* arguments, const Selection& rows) {
    // We leave two kinds of call to the server's interpreter. One is a call that track_functions
    // may count, because our steps do not count calls. The other is a direct call of a type's input
    // function, because its fast form expects text (see cast_of_text), not a cstring.
    if (function >= FirstGenbkiObjectId && pgstat_track_functions != TRACK_FUNC_OFF) return nullptr;
    if (arguments != NIL && exprType(as_node(linitial(arguments))) == CSTRINGOID) return nullptr;
    List* steps = NIL;
    for (Expr* argument : items_of<Expr>(arguments))
        steps = lappend(steps, &compile(argument, rows));
    return &call({function, exprType(as_node(expression)), exprInputCollation(as_node(expression)),
                  steps, expression},
                 rows);
}

Step& Compiler::call(const FunctionUse& use, const Selection& rows) {
    const Form* form = find_form(use.function);
    if (form != nullptr && FastCall::is_possible(*form, use))
        return program_.add<FastCall>(rows, program_, use, *form);
    ++slow_uses_;
    return program_.add<Call>(rows, program_, use);
}

// Compiles floor(x / c) for numerics and a constant c, with the shortcut that bucket_steps.h
// describes. Returns null for any other expression.
Step* Compiler::numeric_bucket(FuncExpr* expression, const Selection& rows) {
    if (expression->funcid != F_FLOOR_NUMERIC || !IsA(linitial(expression->args), OpExpr))
        return nullptr;
    const auto* division = linitial_node(OpExpr, expression->args);
    if (division->opfuncid != F_NUMERIC_DIV || !is_constant(lsecond(division->args)))
        return nullptr;
    Step& dividend = compile(static_cast<Expr*>(linitial(division->args)), rows);
    Step& divisor = compile(static_cast<Expr*>(lsecond(division->args)), rows);
    const auto compute = [&](const Selection& some) -> Step& {
        Step& quotient =
            call({F_NUMERIC_DIV, NUMERICOID, InvalidOid, list_of(dividend, divisor)}, some);
        return call({F_FLOOR_NUMERIC, NUMERICOID, InvalidOid, lappend(NIL, &quotient)}, some);
    };
    Selection& ends = Program::add_selection(rows);
    Selection& rest = Program::add_selection(rows);
    auto& result = program_.add_unscheduled<MergedColumn>();
    program_.add<SelectEndRows>(rows, program_, dividend, static_cast<const Constant&>(divisor),
                                ends);
    program_.add<FillFromEndRows>(rows, program_, result, compute(ends), ends, rest);
    program_.add<Assign>(rest, result, compute(rest));
    return &result;
}

Step& Compiler::compare(Oid function, Oid collation, Step& left, Step& right,
                        const Selection& rows) {
    return call({function, BOOLOID, collation, list_of(left, right)}, rows);
}

// Compiles a cast from text, such as (doc ->> 'ms')::float8, if the result type's input function
// has a fast form.
Step* Compiler::cast_of_text(const CoerceViaIO* cast, const Selection& rows) {
    Oid function = InvalidOid;
    Oid parameter = InvalidOid;
    getTypeInputInfo(cast->resulttype, &function, &parameter);
    const Oid from = exprType(as_node(cast->arg));
    if ((from != TEXTOID && from != VARCHAROID) || find_form(function) == nullptr) return nullptr;
    return &call({function, cast->resulttype, InvalidOid, lappend(NIL, &compile(cast->arg, rows)),
                  nullptr, true},
                 rows);
}

// Compiles LEAST or GREATEST. Like the server, we evaluate all arguments, skip NULLs, and keep the
// first of equal values.
Step* Compiler::compile_min_max(const MinMaxExpr* expression, const Selection& rows) {
    const TypeCacheEntry* type =
        lookup_type_cache(expression->minmaxtype, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
    const Oid beats = get_opcode(expression->op == IS_LEAST ? type->lt_opr : type->gt_opr);
    if (find_form(beats) == nullptr) return nullptr;
    const std::span<Expr* const> arguments = items_of<Expr>(expression->args);
    Step* best = &compile(arguments.front(), rows);
    for (Expr* argument : arguments.subspan(1)) {
        Step& next = compile(argument, rows);
        const Step& is_better = compare(beats, expression->inputcollid, next, *best, rows);
        auto& better = program_.add_unscheduled<MergedColumn>();
        program_.add<Assign>(rows, better, *best);
        program_.add<Assign>(narrow(*best, kNull, rows), better, next);
        program_.add<Assign>(narrow(is_better, kTrue, rows), better, next);
        best = &better;
    }
    return best;
}

Step* Compiler::null_if(const NullIfExpr* expression, const Selection& rows) {
    if (find_form(expression->opfuncid) == nullptr) return nullptr;
    Step& left = compile(static_cast<Expr*>(linitial(expression->args)), rows);
    Step& right = compile(static_cast<Expr*>(lsecond(expression->args)), rows);
    const Selection& equal = narrow(
        compare(expression->opfuncid, expression->inputcollid, left, right, rows), kTrue, rows);
    const Step& null = compile(reinterpret_cast<Expr*>(makeBoolConst(false, true)), rows);
    return &overlay(left, rows, null, equal);
}

// Compiles IS DISTINCT FROM. We rely on the fact that an equality with a fast form returns NULL
// exactly when an argument is NULL. So the result is (left = right) IS NOT TRUE, except where left
// is NULL: there it is right IS NOT NULL.
Step* Compiler::distinct(const DistinctExpr* expression, const Selection& rows) {
    if (find_form(expression->opfuncid) == nullptr) return nullptr;
    Step& left = compile(static_cast<Expr*>(linitial(expression->args)), rows);
    Step& right = compile(static_cast<Expr*>(lsecond(expression->args)), rows);
    const Step& equal = compare(expression->opfuncid, expression->inputcollid, left, right, rows);
    const Step& unequal = program_.add<TestOutcome>(rows, equal, kNotTrue, false);
    const Selection& without_left = narrow(left, kNull, rows);
    const Step& has_right = program_.add<TestOutcome>(without_left, right, kNotNull, false);
    return &overlay(unequal, rows, has_right, without_left);
}

// Returns a step whose result is `value` for the selection `some`, and `base` for the rest of
// `rows`.
Step& Compiler::overlay(const Step& base, const Selection& rows, const Step& value,
                        const Selection& some) {
    auto& result = program_.add_unscheduled<MergedColumn>();
    program_.add<Assign>(rows, result, base);
    program_.add<Assign>(some, result, value);
    return result;
}

// Compiles AND, OR or NOT. Each operand runs only for the rows that the earlier operands have left
// undecided.
Step& Compiler::compile_bool_expr(const BoolExpr* expression, const Selection& rows) {
    const std::span<Expr* const> arguments = items_of<Expr>(expression->args);
    const Step* operand = &compile(arguments.front(), rows);
    if (expression->boolop == NOT_EXPR)
        return program_.add<TestOutcome>(rows, *operand, kFalse, true);
    const bool is_and = expression->boolop == AND_EXPR;
    auto& result = program_.add_unscheduled<MergedColumn>();
    program_.add<Assign>(rows, result, *operand);
    const Selection* open = &rows;
    for (Expr* next : arguments.subspan(1)) {
        open = &narrow(*operand, is_and ? kNotFalse : kNotTrue, *open);
        operand = &compile(next, *open);
        program_.add<AddOperand>(*open, result, *operand, is_and ? kFalse : kTrue);
    }
    return result;
}

// Compiles CASE. Each WHEN runs only for the rows that no earlier WHEN has taken.
Step* Compiler::compile_case(const CaseExpr* expression, const Selection& rows) {
    List* tests = NIL;
    for (const CaseWhen* branch : items_of<CaseWhen>(expression->args)) {
        Expr* test = expression->arg == nullptr ? branch->expr
                                                : with_case_value(branch->expr, expression->arg);
        if (test == nullptr) return nullptr;
        tests = lappend(tests, test);
    }
    auto& result = program_.add_unscheduled<MergedColumn>();
    const Selection* open = &rows;
    for (int i = 0; i < list_length(tests); ++i) {
        const Step& test = compile(static_cast<Expr*>(list_nth(tests, i)), *open);
        const Selection& chosen = narrow(test, kTrue, *open);
        program_.add<Assign>(chosen, result,
                             compile(list_nth_node(CaseWhen, expression->args, i)->result, chosen));
        open = &narrow(test, kNotTrue, *open);
    }
    program_.add<Assign>(*open, result, compile(expression->defresult, *open));
    return &result;
}

Step& Compiler::coalesce(const CoalesceExpr* expression, const Selection& rows) {
    auto& result = program_.add_unscheduled<MergedColumn>();
    const Selection* open = &rows;
    const Step* last = nullptr;
    for (Expr* argument : items_of<Expr>(expression->args)) {
        if (last != nullptr) open = &narrow(*last, kNull, *open);
        last = &compile(argument, *open);
        program_.add<Assign>(*open, result, *last);
    }
    return result;
}

}  // namespace multiselect
