#include "pg/batch/expressions/evaluator.h"

extern "C" {
#include <jit/jit.h>
#include <nodes/nodeFuncs.h>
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

}  // namespace multiselect
