// A join's expressions read two inputs, through OUTER_VAR and INNER_VAR, but a Program reads one
// batch. So lookup_join.cpp uses JoinedColumns to number the columns of both sides as those of a
// single input, outer side first. With three outer columns, inner column 2 becomes column 5.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace multiselect {

class JoinedColumns {
  public:
    explicit JoinedColumns(const HashJoinState* join);

    TupleDesc layout() const { return layout_; }
    int outer_count() const { return outer_count_; }

    // Both return copies. renumbered() gives the Vars their joined numbers, and as_planned()
    // restores the plan's own numbers, for EXPLAIN.
    List* renumbered(List* expressions) const;
    Expr* as_planned(Expr* expression) const;

    // Each takes a set of joined column numbers, and returns the members that come from one side,
    // numbered as in that side's output.
    const Bitmapset* outer_part(const Bitmapset* columns) const;
    const Bitmapset* inner_part(const Bitmapset* columns) const;

  private:
    int outer_count_;
    TupleDesc layout_;
};

}  // namespace multiselect
