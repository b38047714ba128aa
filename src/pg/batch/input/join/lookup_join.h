// A *lookup join* is a hash join in which an outer row has at most one match, as when a table meets
// the tables that its foreign keys refer to. It narrows a batch's rows and adds columns to them.
#pragma once

#include "pg/batch/input/join/join_side.h"

namespace multiselect {

// For a path or a plan. `clauses` are its hash clauses, as OpExpr.
bool can_look_up(JoinType type, bool inner_unique, const List* clauses);

// A Parallel Hash gives each process only a share of the inner side, and so is none. Nor is a join
// whose inner side is expected to be far too large.
bool is_lookup_join(const HashJoin* join);

// Null if the join must be read through its rows. `shared` is for the outer side.
Source* make_lookup_join(HashJoinState* join, const Bitmapset* wanted, SourceFactory make_source,
                         SharedProjections* shared);

}  // namespace multiselect
