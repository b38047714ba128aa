#include "pg/batch/expressions/evaluator.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_proc.h>
#include <jit/jit.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

bool add_columns(Node* node, Bitmapset** columns) {
    if (node == nullptr) return false;
    if (IsA(node, Var))
        *columns = bms_add_member(*columns, std::max<int>(0, castNode(Var, node)->varattno));
    return expression_tree_walker(node, as_walker(add_columns), columns);
}

}  // namespace

Bitmapset* add_columns_of(void* expression, Bitmapset* columns) {
    add_columns(static_cast<Node*>(expression), &columns);
    return columns;
}

Expr* without_relabeling(void* expression) {
    auto* inner = static_cast<Expr*>(expression);
    while (IsA(inner, RelabelType)) inner = castNode(RelabelType, inner)->arg;
    return inner;
}

bool is_scan_constant(void* expression) {
    auto* node = static_cast<Node*>(expression);
    return !contain_var_clause(node) && !contain_subplans(node) &&
           !contain_volatile_functions(node);
}

RowExpression Evaluator::compile(Expr* expression) {
    // This adds the expression's subqueries to the node's, through which a rescan tells them of new
    // parameters. Compiling to machine code would take longer than it saves.
    EState* query = node_->state;
    const int jit_flags = std::exchange(query->es_jit_flags, PGJIT_NONE);
    ExprState* state = ExecInitExpr(expression, node_);
    query->es_jit_flags = jit_flags;

    const Bitmapset* used = add_columns_of(expression, nullptr);
    const std::span<int> columns = make_array<int>(static_cast<size_t>(bms_num_members(used)));
    size_t count = 0;
    for_each_member(used, [&](int number) { columns[count++] = number; });
    if (used != nullptr && slot_ == nullptr) {
        // Whatever kind of slot an expression expects, it also takes a virtual one.
        slot_ = ExecStoreAllNullTuple(
            MakeSingleTupleTableSlot(CreateTupleDescCopy(input_), &TTSOpsVirtual));
    }
    return {state, columns};
}

ScanConstant::ScanConstant(Evaluator& evaluator, Expr* expression) : evaluator_(evaluator) {
    if (IsA(expression, Const)) {
        value_ = {castNode(Const, expression)->constvalue,
                  castNode(Const, expression)->constisnull};
        return;
    }
    expression_ = evaluator.compile(expression);
    get_typlenbyval(exprType(reinterpret_cast<Node*>(expression)), &length_, &by_value_);
}

void ScanConstant::evaluate() {
    NullableDatum fresh = evaluator_.evaluate(expression_, {}, 0);
    if (!fresh.isnull)
        fresh.value =
            in_context(context_, [&] { return datumCopy(fresh.value, by_value_, length_); });
    evaluator_.forget_row();
    scan_number_ = evaluator_.memory().scan_number();
    if (fresh.isnull != value_.isnull ||
        (!fresh.isnull && !datumIsEqual(fresh.value, value_.value, by_value_, length_))) {
        std::swap(fresh, value_);
        ++version_;
    }
    if (!fresh.isnull && !by_value_) pfree(DatumGetPointer(fresh.value));
}

BoundFunction* BoundFunction::bind(Evaluator& evaluator, Expr* expression) {
    if (!IsA(expression, FuncExpr) && !IsA(expression, OpExpr)) return nullptr;
    const bool is_operator = IsA(expression, OpExpr);
    const Oid function = is_operator ? castNode(OpExpr, expression)->opfuncid
                                     : castNode(FuncExpr, expression)->funcid;
    List* arguments =
        is_operator ? castNode(OpExpr, expression)->args : castNode(FuncExpr, expression)->args;
    if (function >= FirstGenbkiObjectId || !func_strict(function) ||
        func_volatile(function) == PROVOLATILE_VOLATILE) {
        return nullptr;
    }
    const std::span<Expr* const> all = items_of<Expr>(arguments);
    const auto varies = [](Expr* argument) { return !is_scan_constant(argument); };
    if (std::ranges::count_if(all, varies) != 1) return nullptr;
    return make<BoundFunction>(CurrentMemoryContext, evaluator, expression, function,
                               exprInputCollation(reinterpret_cast<Node*>(expression)), arguments,
                               static_cast<int>(std::ranges::find_if(all, varies) - all.begin()));
}

BoundFunction::BoundFunction(Evaluator& evaluator, Expr* call, Oid function, Oid collation,
                             List* arguments, int varying)
    : call_(static_cast<FunctionCallInfo>(
          palloc0(SizeForFunctionCallInfo(static_cast<size_t>(list_length(arguments)))))),
      arguments_(arguments),
      varying_(varying) {
    fmgr_info(function, &function_);
    fmgr_info_set_expr(reinterpret_cast<Node*>(call), &function_);
    InitFunctionCallInfoData(*call_, &function_, static_cast<short>(list_length(arguments)),
                             collation, nullptr, nullptr);
    for (Expr* argument : items_of<Expr>(arguments)) {
        const bool varies = list_length(constants_) == varying;
        constants_ = lappend(
            constants_,
            varies ? nullptr : make<ScanConstant>(CurrentMemoryContext, evaluator, argument));
    }
}

bool BoundFunction::prepare() {
    bool all_known = true;
    version_ = 1;
    NullableDatum* argument = call_->args;
    for (ScanConstant* constant : items_of<ScanConstant>(constants_)) {
        if (constant != nullptr) {
            *argument = constant->get();
            version_ += constant->version();
            all_known = all_known && !argument->isnull;
        }
        ++argument;
    }
    return all_known;
}

}  // namespace multiselect
