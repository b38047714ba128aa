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
    // Passing node_ to ExecInitExpr adds the expression's SubPlans to that node's list, through
    // which a rescan tells them of changed parameters. We turn JIT off meanwhile, because it would
    // take more time than it saves.
    EState* query = node_->state;
    const int jit_flags = std::exchange(query->es_jit_flags, PGJIT_NONE);
    ExprState* state = ExecInitExpr(expression, node_);
    query->es_jit_flags = jit_flags;

    const Bitmapset* used = add_columns_of(expression, nullptr);
    const std::span<int> columns = make_array<int>(static_cast<size_t>(bms_num_members(used)));
    size_t count = 0;
    for_each_member(used, [&](int number) { columns[count++] = number; });
    if (used != nullptr && slot_ == nullptr) {
        // An ExprState that was compiled for another slot type also accepts a filled virtual slot.
        slot_ = ExecStoreAllNullTuple(
            MakeSingleTupleTableSlot(CreateTupleDescCopy(input_), &TTSOpsVirtual));
    }
    return {state, columns};
}

}  // namespace multiselect
