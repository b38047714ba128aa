#include "pg/batch/input/join/joined_columns.h"

#include "pg/batch/batch.h"

extern "C" {
#include <executor/executor.h>
#include <nodes/nodeFuncs.h>
}

namespace multiselect {
namespace {

bool visit_columns(Node* node, Callback<Var*>* visit) {
    if (node == nullptr) return false;
    if (IsA(node, Var)) (*visit)(castNode(Var, node));
    return expression_tree_walker(node, as_walker(visit_columns), visit);
}

void* changed_copy(const void* expression, Callback<Var*> change) {
    void* copy = copyObjectImpl(expression);
    visit_columns(static_cast<Node*>(copy), &change);
    return copy;
}

}  // namespace

JoinedColumns::JoinedColumns(const HashJoinState* join) {
    TupleDesc outer = ExecGetResultType(outerPlanState(join));
    TupleDesc inner = ExecGetResultType(innerPlanState(join));
    outer_count_ = outer->natts;
    layout_ = CreateTemplateTupleDesc(outer->natts + inner->natts);
    AttrNumber joined = 0;
    for (TupleDesc side : {outer, inner}) {
        for (AttrNumber number = 1; number <= static_cast<AttrNumber>(side->natts); ++number)
            TupleDescCopyEntry(layout_, ++joined, side, number);
    }
}

List* JoinedColumns::renumbered(List* expressions) const {
    return static_cast<List*>(changed_copy(expressions, [&](Var* column) {
        if (std::exchange(column->varno, OUTER_VAR) == INNER_VAR)
            column->varattno = static_cast<AttrNumber>(column->varattno + outer_count_);
    }));
}

Expr* JoinedColumns::as_planned(Expr* expression) const {
    return static_cast<Expr*>(changed_copy(expression, [&](Var* column) {
        if (column->varattno <= outer_count_) return;
        column->varno = INNER_VAR;
        column->varattno = static_cast<AttrNumber>(column->varattno - outer_count_);
    }));
}

const Bitmapset* JoinedColumns::outer_part(const Bitmapset* columns) const {
    Bitmapset* part = nullptr;
    for_each_member(columns, [&](int number) {
        if (number <= outer_count_) part = bms_add_member(part, number);
    });
    return part;
}

const Bitmapset* JoinedColumns::inner_part(const Bitmapset* columns) const {
    Bitmapset* part = nullptr;
    for_each_member(columns, [&](int number) {
        if (number > outer_count_) part = bms_add_member(part, number - outer_count_);
    });
    return part;
}

}  // namespace multiselect
