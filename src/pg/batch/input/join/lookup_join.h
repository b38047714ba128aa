// A *lookup join* is a hash join in which an outer row has at most one match, as in `runs JOIN
// queues ON runs.queue_id = queues.id` where `queues.id` is unique. Such a join never multiplies
// rows, so it can run on a batch in place: it drops some of the outer batch's rows, and adds the
// inner side's columns. The planner uses this file to recognize such joins, and make_source.cpp to
// make the Source that stands in for the Hash Join plan node. Semi joins and anti joins count as
// lookup joins too, because their first match decides.
//
// The join *gives way* if its inner side does not fit in memory, or repeats a key that our hash
// table can hold only once. The server's own Hash Join then starts over, and is read row by row.
#pragma once

#include "pg/batch/input/join/join_side.h"

namespace multiselect {

// Returns whether a hash join's type and keys suit a lookup join. The arguments can come from a
// path or from a plan. `clauses` are the hash clauses, as a list of OpExpr.
bool can_look_up(JoinType type, bool inner_unique, const List* clauses);

// Returns whether this plan node is to run as a lookup join. Besides passing can_look_up, it must
// not use a Parallel Hash, which gives each process only a share of the inner side's rows. Nor may
// the inner side be expected to exceed the hash memory limit by far.
bool is_lookup_join(const HashJoin* join);

// Returns a Source for the `wanted` columns of the join's target list, or null if the join must be
// read row by row through ExecProcNode. `shared` is passed on to the outer side's Source.
Source* make_lookup_join(HashJoinState* join, const Bitmapset* wanted, SourceFactory make_source,
                         SharedProjections* shared);

}  // namespace multiselect
