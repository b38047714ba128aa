// Other planner hooks read the Query after the planner has run; Citus turns it back into SQL. The
// planner holds pointers to the calls that we change, so it keeps those, and the Query gets copies
// from before. The planner has its own target list by now, but goes on reading HAVING from the
// Query, so that copy has to wait until the level is planned.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Before any call of the level is changed.
void save_original_query(PlannerInfo* root);

// When the level is planned. Does nothing unless it was set aside.
void restore_original_query(PlannerInfo* root);

}  // namespace multiselect
