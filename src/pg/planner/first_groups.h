// Estimates how much of its input a sorted plan reads before a LIMIT stops it, as in GROUP BY
// queue_id ORDER BY 1 LIMIT 30. batch_paths.cpp uses this to compare such a plan with the batch
// node, which always reads all rows.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Returns the fraction of the rows that belong to the first `share_of_groups` of the groups, in the
// order of the first grouping key. The planner takes the two fractions to be equal, but the lowest
// keys are often the oldest and have the most rows. Without usable statistics, the result is
// `share_of_groups`.
double share_of_rows_in_first_groups(PlannerInfo* root, double share_of_groups);

}  // namespace multiselect
