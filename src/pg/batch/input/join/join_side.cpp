#include "pg/batch/input/join/join_side.h"

extern "C" {
#include <nodes/makefuncs.h>
#include <nodes/nodeFuncs.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

// Returns IS NOT NULL quals for all keys that come before a computed key.
//
// Once one key of a row is NULL, the server evaluates no further key, unless the join must return
// the row anyway. The difference shows only if a later key is computed and could raise an error.
// With the keys `(a, 1 / b)`, the qual `a IS NOT NULL` keeps us from dividing by zero in a row that
// the server would have skipped.
List* null_key_guards(const List* keys) {
    List* conditions = NIL;
    List* earlier = NIL;
    for (Expr* key : items_of<Expr>(keys)) {
        if (!IsA(without_relabeling(key), Var))
            conditions = list_concat(conditions, std::exchange(earlier, NIL));
        NullTest* test = makeNode(NullTest);
        test->arg = key;
        test->nulltesttype = IS_NOT_NULL;
        test->location = -1;
        earlier = lappend(earlier, test);
    }
    return conditions;
}

}  // namespace

JoinSide* JoinSide::of(const HashJoin* join, PlanState* owner, List* keys, const Bitmapset* wanted,
                       bool keeps_null_keys) {
    PlanState* input = outerPlanState(owner);
    TupleDesc layout = ExecGetResultType(input);
    List* outputs = NIL;
    const auto add_output = [&](void* expression) {
        outputs =
            lappend(outputs, makeTargetEntry(static_cast<Expr*>(expression), 0, nullptr, false));
        return list_length(outputs);
    };
    // The target list starts with all input columns, so that they keep their numbers, and the keys
    // follow. Listing a column that is not wanted is harmless, as nothing reads it.
    for (int number = 1; number <= layout->natts; ++number) {
        const FormData_pg_attribute* type = TupleDescAttr(layout, number - 1);
        add_output(makeVar(OUTER_VAR, static_cast<AttrNumber>(number), type->atttypid,
                           type->atttypmod, type->attcollation, 0));
    }
    Bitmapset* all = bms_copy(wanted);
    const std::span<KeyColumn> columns = make_array<KeyColumn>(items_of<Node>(keys).size());
    for (int i = 0; i < list_length(keys); ++i) {
        auto* key = static_cast<Node*>(list_nth(keys, i));
        const int number = add_output(key);
        all = bms_add_member(all, number);
        columns[static_cast<size_t>(i)] = {number, get_typlen(exprType(key)),
                                           list_nth_node(OpExpr, join->hashclauses, i)->opfuncid,
                                           list_nth_oid(join->hashcollations, i)};
    }
    Projection* projection = Projection::of(
        {owner, layout, all, keeps_null_keys ? NIL : null_key_guards(keys), outputs});
    return projection != nullptr ? make<JoinSide>(CurrentMemoryContext, input, *projection, columns)
                                 : nullptr;
}

bool JoinSide::peek(Pace pace) {
    peeked_ = source_->next(pace);
    return !peeked_.rows.empty();
}

void JoinSide::stop(NextReader reader) {
    peeked_ = {};
    source_->stop(reader);
    projection_.stop();
}

Rows JoinSide::rows_without_null_keys(const Batch& batch, Row* memory) const {
    Rows rows = batch.rows;
    for (const KeyColumn& key : keys_) {
        const bool* nulls = batch.column(key.column).nulls;
        rows = keep_rows(rows, memory, [nulls](Row row) { return !nulls[row]; });
    }
    return rows;
}

}  // namespace multiselect
