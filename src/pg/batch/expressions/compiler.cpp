#include "pg/batch/expressions/compiler.h"

#include "pg/batch/expressions/fast_call.h"
#include "pg/batch/expressions/membership.h"
#include "pg/batch/expressions/range_steps.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <common/hashfn.h>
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

// Spares most comparisons of whole expressions, of which a query may have thousands.
bool add_to_hash(Node* node, uint32* hash) {
    if (node == nullptr) return false;
    uint32 own = nodeTag(node);
    if (IsA(node, Var)) own += static_cast<uint32>(castNode(Var, node)->varattno);
    if (IsA(node, Const) && castNode(Const, node)->constbyval &&
        !castNode(Const, node)->constisnull)
        own += static_cast<uint32>(castNode(Const, node)->constvalue);
    *hash = hash_combine(*hash, own);
    return expression_tree_walker(node, as_walker(add_to_hash), hash);
}

List* add_branch(List* branches, const Selection& rows, const Step& value) {
    return lappend(branches, make<Merge::Branch>(CurrentMemoryContext, Merge::Branch{rows, value}));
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

// In CASE x WHEN a, the test is an equality whose left side is a placeholder for x, perhaps cast.
// Returns a copy that has x there, or null if the planner has made something else of it.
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

struct Compiler::Known {
    uint32 hash;
    Expr* expression;
    const Selection& rows;
    Step& step;
};

struct Compiler::KnownSelection {
    const Step& test;
    Outcomes outcomes;
    const Selection& kept;
};

const Step& Compiler::value(Expr* expression, const Selection& rows) {
    Node* node = as_node(expression);
    Step* step = nullptr;
    if (may_be_volatile_ && (contain_volatile_functions(node) || contain_subplans(node))) {
        step = &program_.add<Evaluate>(rows, program_, expression);
        step->is_slow = true;
        program_.note_volatile_step();
    } else {
        step = &compile(expression, rows);
    }
    if (step->is_slow) slow_expressions_ = lappend(slow_expressions_, expression);
    return *step;
}

const Step& Compiler::server_value(Expr* expression, const Selection& rows) {
    const Step& step = value(expression, rows);
    return step.may_hold ? program_.add<Release>(rows, program_, step) : step;
}

const Selection& Compiler::where(Expr* condition, const Selection& rows) {
    return narrow(value(condition, rows), kTrue, rows);
}

const Selection& Compiler::narrow(const Step& test, Outcomes outcomes, const Selection& rows) {
    for (const KnownSelection* known : items_of<KnownSelection>(known_selections_)) {
        if (&known->test == &test && known->outcomes == outcomes && known->kept.parent == &rows)
            return known->kept;
    }
    Selection& kept = program_.add_selection(rows);
    program_.add<Narrow>(rows, test, outcomes, kept);
    known_selections_ =
        lappend(known_selections_,
                make<KnownSelection>(CurrentMemoryContext, KnownSelection{test, outcomes, kept}));
    return kept;
}

Step& Compiler::compile(Expr* expression, const Selection& rows) {
    check_stack_depth();
    expression = without_relabeling(expression);
    if (IsA(expression, Var)) return program_.input(castNode(Var, expression)->varattno);
    uint32 hash = 0;
    add_to_hash(as_node(expression), &hash);
    for (const Known* known : items_of<Known>(known_)) {
        if (known->hash == hash && rows.is_within(known->rows) &&
            equal(known->expression, expression)) {
            slow_uses_ += known->step.is_slow;
            return known->step;
        }
    }

    // A literal cannot fail, so one step serves all rows.
    const Selection& own_rows = IsA(expression, Const) ? program_.all() : rows;
    const size_t slow_before = slow_uses_;
    Step* step = is_scan_constant(expression)
                     ? &program_.add<Constant>(own_rows, program_, expression)
                     : compile_in_parts(expression, rows);
    if (step == nullptr) {
        step = &program_.add<Evaluate>(rows, program_, expression);
        ++slow_uses_;
    }
    step->is_slow = slow_uses_ > slow_before;
    known_ = lappend(known_,
                     make<Known>(CurrentMemoryContext, Known{hash, expression, own_rows, *step}));
    return *step;
}

// Null if the server has to evaluate the expression as a whole.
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
            return &connective(castNode(BoolExpr, expression), rows);
        case T_CaseExpr:
            return choice(castNode(CaseExpr, expression), rows);
        case T_CoalesceExpr:
            return &coalesce(castNode(CoalesceExpr, expression), rows);
        case T_CoerceViaIO:
            return cast_of_text(castNode(CoerceViaIO, expression), rows);
        case T_MinMaxExpr:
            return extreme(castNode(MinMaxExpr, expression), rows);
        case T_NullIfExpr:
            return null_if(castNode(NullIfExpr, expression), rows);
        case T_DistinctExpr:
            return distinct(castNode(DistinctExpr, expression), rows);
        case T_ScalarArrayOpExpr: {
            auto* test = castNode(ScalarArrayOpExpr, expression);
            if (!Membership::is_possible(test)) return nullptr;
            const Step& tested = compile(static_cast<Expr*>(linitial(test->args)), rows);
            const Step& array = compile(static_cast<Expr*>(lsecond(test->args)), rows);
            return &program_.add<Membership>(rows, program_, test, tested,
                                             static_cast<const Constant&>(array));
        }
        case T_BooleanTest: {
            const auto* test = castNode(BooleanTest, expression);
            return &program_.add<Test>(rows, compile(test->arg, rows),
                                       outcomes_of(test->booltesttype), false);
        }
        case T_NullTest: {
            const auto* test = castNode(NullTest, expression);
            if (test->argisrow) return nullptr;
            return &program_.add<Test>(rows, compile(test->arg, rows),
                                       test->nulltesttype == IS_NULL ? kNull : kNotNull, false);
        }
        default:
            return nullptr;
    }
}

Step* Compiler::call(Expr* expression, Oid function, List* arguments, const Selection& rows) {
    // Only the server's engine counts calls for track_functions. An input function has a form only
    // as a cast.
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

// floor(x / c), with a constant c. A larger x never gets a finer quotient, so rounding keeps the
// order.
Step* Compiler::numeric_bucket(FuncExpr* expression, const Selection& rows) {
    if (expression->funcid != F_FLOOR_NUMERIC || !IsA(linitial(expression->args), OpExpr))
        return nullptr;
    const auto* division = linitial_node(OpExpr, expression->args);
    if (division->opfuncid != F_NUMERIC_DIV || !is_scan_constant(lsecond(division->args)))
        return nullptr;
    const Step& dividend = compile(static_cast<Expr*>(linitial(division->args)), rows);
    const auto compute = [&](const Selection& some) -> Step& {
        return *call(&expression->xpr, expression->funcid, expression->args, some);
    };
    Selection& ends = program_.add_selection(rows);
    Selection& rest = program_.add_selection(rows);
    program_.add<Ends>(rows, dividend, ends);
    const Step& spread = program_.add<Spread>(rows, compute(ends), ends, rest);
    return &program_.add<Merge>(rows,
                                add_branch(add_branch(NIL, rows, spread), rest, compute(rest)));
}

Step& Compiler::compare(Oid function, Oid collation, Step& left, Step& right,
                        const Selection& rows) {
    return call({function, BOOLOID, collation, lappend(lappend(NIL, &left), &right)}, rows);
}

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

// LEAST and GREATEST evaluate all arguments, skip NULLs, and keep the first of equal values.
Step* Compiler::extreme(const MinMaxExpr* expression, const Selection& rows) {
    const TypeCacheEntry* type =
        lookup_type_cache(expression->minmaxtype, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
    const Oid beats = get_opcode(expression->op == IS_LEAST ? type->lt_opr : type->gt_opr);
    if (find_form(beats) == nullptr) return nullptr;
    const std::span<Expr* const> arguments = items_of<Expr>(expression->args);
    Step* best = &compile(arguments.front(), rows);
    for (Expr* argument : arguments.subspan(1)) {
        Step& next = compile(argument, rows);
        const Step& is_better = compare(beats, expression->inputcollid, next, *best, rows);
        List* branches = add_branch(add_branch(NIL, rows, *best), narrow(*best, kNull, rows), next);
        best =
            &program_.add<Merge>(rows, add_branch(branches, narrow(is_better, kTrue, rows), next));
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
    return &program_.add<Merge>(rows, add_branch(add_branch(NIL, rows, left), equal, null));
}

// An equality that has a form is NULL just if an argument is.
Step* Compiler::distinct(const DistinctExpr* expression, const Selection& rows) {
    if (find_form(expression->opfuncid) == nullptr) return nullptr;
    Step& left = compile(static_cast<Expr*>(linitial(expression->args)), rows);
    Step& right = compile(static_cast<Expr*>(lsecond(expression->args)), rows);
    const Step& equal = compare(expression->opfuncid, expression->inputcollid, left, right, rows);
    const Step& unequal = program_.add<Test>(rows, equal, kNotTrue, false);
    const Selection& without_left = narrow(left, kNull, rows);
    const Step& has_right = program_.add<Test>(without_left, right, kNotNull, false);
    return &program_.add<Merge>(
        rows, add_branch(add_branch(NIL, rows, unequal), without_left, has_right));
}

Step& Compiler::connective(const BoolExpr* expression, const Selection& rows) {
    const std::span<Expr* const> arguments = items_of<Expr>(expression->args);
    Step* left = &compile(arguments.front(), rows);
    if (expression->boolop == NOT_EXPR) return program_.add<Test>(rows, *left, kFalse, true);
    const bool is_and = expression->boolop == AND_EXPR;
    for (Expr* right : arguments.subspan(1)) {
        const Selection& open = narrow(*left, is_and ? kNotFalse : kNotTrue, rows);
        left = &program_.add<Connect>(rows, *left, compile(right, open), open,
                                      is_and ? kFalse : kTrue);
    }
    return *left;
}

Step* Compiler::choice(const CaseExpr* expression, const Selection& rows) {
    List* tests = NIL;
    for (const CaseWhen* branch : items_of<CaseWhen>(expression->args)) {
        Expr* test = expression->arg == nullptr ? branch->expr
                                                : with_case_value(branch->expr, expression->arg);
        if (test == nullptr) return nullptr;
        tests = lappend(tests, test);
    }
    List* branches = NIL;
    const Selection* open = &rows;
    for (int i = 0; i < list_length(tests); ++i) {
        const Step& test = compile(static_cast<Expr*>(list_nth(tests, i)), *open);
        const Selection& chosen = narrow(test, kTrue, *open);
        branches =
            add_branch(branches, chosen,
                       compile(list_nth_node(CaseWhen, expression->args, i)->result, chosen));
        open = &narrow(test, kNotTrue, *open);
    }
    return &program_.add<Merge>(rows,
                                add_branch(branches, *open, compile(expression->defresult, *open)));
}

Step& Compiler::coalesce(const CoalesceExpr* expression, const Selection& rows) {
    List* branches = NIL;
    const Selection* open = &rows;
    const Step* last = nullptr;
    for (Expr* argument : items_of<Expr>(expression->args)) {
        if (last != nullptr) open = &narrow(*last, kNull, *open);
        last = &compile(argument, *open);
        branches = add_branch(branches, *open, *last);
    }
    return program_.add<Merge>(rows, branches);
}

}  // namespace multiselect
