// A query level's grouping sets as the batch node takes them: each is hashed by itself.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// A RollupData for each set, for a GroupingSetsPath. `groups` is the estimate for all together.
List* rollup_for_each_set(const Query* query, double groups);

// Whether those sets are expected to have so many groups that the server's sort is faster.
bool has_too_many_groups(PlannerInfo* root, const List* rollups, double rows,
                         double planners_estimate);

}  // namespace multiselect
