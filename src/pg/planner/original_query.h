// Keeps acceleration (accelerate.h) from showing in the Query. Other extensions' planner hooks read
// the Query after the planner has run, and Citus turns it back into SQL, so it must still name the
// built-in aggregates.
//
// The planner holds pointers to the Aggrefs that we change. So the planner keeps those, and the
// Query gets copies made before the change. The Query's target list can be replaced at once, since
// the planner uses processed_tlist by then. But the planner goes on reading havingQual from the
// Query, so that copy has to wait until the level is planned.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Makes the copies. Must be called before any Aggref of the level is changed.
void save_original_query(PlannerInfo* root);

// Puts the saved havingQual back into the Query, once the level is planned. Does nothing if
// save_original_query has saved none for this level.
void restore_original_query(PlannerInfo* root);

}  // namespace multiselect
