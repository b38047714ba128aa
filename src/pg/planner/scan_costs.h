// Corrects the planner's prices for the scans of a table that the batch node will read.
//
// The planner charges an index scan for the pages that it may have to read from disk, but nothing
// for finding each row's page among the buffers. Once the executor's work for each row is gone,
// that is most of what an index scan costs, unless the index is in the table's order. And it judges
// that order by the index's first column, even if the query fixes that column.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// To be called when the server has made its own paths for the table. Brings back the paths that
// have lost to one that was priced too low.
void reprice_scans(PlannerInfo* root, RelOptInfo* table);

}  // namespace multiselect
