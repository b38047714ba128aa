// The expressions of a join read two inputs, and a Program reads one batch. So the outer side's
// columns and then the inner side's are numbered as those of a single input.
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

    // Both return copies: with the new numbers, and with the plan's own again.
    List* renumbered(List* expressions) const;
    Expr* as_planned(Expr* expression) const;

    // Those of the joined columns that come from one side, by their numbers there.
    const Bitmapset* outer_part(const Bitmapset* columns) const;
    const Bitmapset* inner_part(const Bitmapset* columns) const;

  private:
    int outer_count_;
    TupleDesc layout_;
};

}  // namespace multiselect
