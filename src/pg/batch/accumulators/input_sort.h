// Sorts one group's input by its call's ORDER BY or DISTINCT, with the server's tuplesort.
#pragma once

#include "pg/batch/accumulators/transition.h"

namespace multiselect {

// All columns of the slot are ready to be read. It lasts only for the visit.
using VisitRow = Callback<TupleTableSlot*>;

// Starts an Agg node whose calls may have ORDER BY or DISTINCT. It must not know of those, or it
// would sort by itself, and could not hash.
AggState* init_without_sorting(Agg* plan, EState* query, int flags);

class InputSort {
  public:
    // Rows have a column for each of the call's arguments. With `only_column`, all others are NULL.
    InputSort(const Transition& transition, TupleDesc columns, std::optional<size_t> only_column);

    // Visits the rows that `produce` gives, in order, and under DISTINCT without their repeats.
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
    std::optional<size_t>
        only_key_;  // if the sort needs no tuples: the key that is the only column
    ExprState* are_equal_ = nullptr;  // under DISTINCT
    TupleTableSlot* current_;
    TupleTableSlot* previous_ = nullptr;
};

}  // namespace multiselect
