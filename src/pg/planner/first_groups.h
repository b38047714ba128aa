// How much of its input a sorted plan reads before a LIMIT stops it.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// The share of the rows that are in the first `share_of_groups` of the groups, in the order of the
// first key. The planner takes the two to be equal, but the first keys are often the oldest, and
// have the most rows.
double rows_in_first_groups(PlannerInfo* root, double share_of_groups);

}  // namespace multiselect
