// Helps batch_paths.cpp to plan GROUPING SETS, ROLLUP and CUBE for the batch node, which keeps a
// separate hash table for each grouping set.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Returns one hashed RollupData for each grouping set, as create_groupingsets_path takes them.
// `groups` is the estimated number of groups in all sets together.
List* rollup_for_each_set(const Query* query, double groups);

// Returns whether the sets in `rollups` are expected to have so many groups that the server's
// sorted plan is faster: more than the input has `rows`, and more than fit in hash memory.
bool has_too_many_groups(PlannerInfo* root, const List* rollups, double rows,
                         double planners_estimate);

}  // namespace multiselect
