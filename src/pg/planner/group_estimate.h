// The planner expects as many values of an expression as its column has, and so for a bucket of
// times a group for each row. This looks at what the expression does to the column's range.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// For these SortGroupClauses. At most the planner's own number.
double estimate_groups(PlannerInfo* root, List* keys, double rows, double planners_estimate);

}  // namespace multiselect
