// A better estimate of the number of groups when a key is an expression. The planner expects an
// expression to have as many distinct values as its column, so for GROUP BY date_trunc('day', at)
// it expects about one group per row. We instead divide the column's range (column_range.h) by the
// width of a bucket, here a day. batch_paths.cpp and grouping_sets.cpp use the estimate.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Returns the number of groups that `keys`, a list of SortGroupClauses, form in `rows` input rows.
// The result is never above `planners_estimate`.
double estimate_groups(PlannerInfo* root, List* keys, double rows, double planners_estimate);

}  // namespace multiselect
