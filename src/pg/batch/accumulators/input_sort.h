// InputSort sorts one group's input with tuplesort, for an aggregate call that has ORDER BY or
// DISTINCT, such as array_agg(x ORDER BY y). The Replay accumulator uses it. This file also keeps
// the hidden Agg node (see grouping/aggregation.h) from preparing such sorts of its own.
#pragma once

#include "pg/batch/accumulators/transition.h"

namespace multiselect {

// A callback that gets one row. The slot is fully deformed, and is valid only during the call.
using VisitRow = Callback<TupleTableSlot*>;

// Runs ExecInitNode on `plan` with the ORDER BY and DISTINCT clauses of its aggregate calls hidden.
// If ExecInitAgg saw them, it would prepare sorts, which a hashed Agg node must not have.
AggState* init_without_sorting(Agg* plan, EState* query, int flags);

class InputSort {
  public:
    // `columns` describes the rows, which have a column for each of the call's arguments. If
    // `only_column` is given (counting from 0), all other columns are NULL in every row.
    InputSort(const Transition& transition, TupleDesc columns, std::optional<size_t> only_column);

    // Sorts the rows that `produce` passes to its callback, in `memory` bytes, and visits them in
    // order. With DISTINCT, duplicates are skipped.
    void run(size_t memory, Callback<VisitRow> produce, VisitRow visit);

  private:
    void sort_values(int kilobytes, Callback<VisitRow> produce, VisitRow visit);
    void sort_tuples(int kilobytes, Callback<VisitRow> produce, VisitRow visit);

    ExprContext* context_;
    int key_count_;
    AttrNumber* keys_;
    Oid* operators_;
    Oid* collations_;
    bool* nulls_first_;
    // Set if `only_column` is also the only sort key and there is no DISTINCT. We then sort Datums
    // instead of tuples.
    std::optional<size_t> only_key_;
    ExprState* are_equal_ = nullptr;  // null without DISTINCT
    TupleTableSlot* current_;
    TupleTableSlot* previous_ = nullptr;
};

}  // namespace multiselect
