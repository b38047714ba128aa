// Corrects the planner's costs for the scans of a table that the batch node will read. The
// set_rel_pathlist_hook in hooks.cpp calls this.
//
// The planner charges an index scan for the pages that it may have to read from disk, but nothing
// for looking up each row's page in shared buffers. Once batches have removed the executor's
// overhead per row, those lookups are most of what an index scan costs, unless the index returns
// rows in the table's physical order. The planner also judges that order by the index's first
// column alone, even if the query fixes that column, as `tenant_id = 7` does for an index on
// (tenant_id, created_at).
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Corrects the costs of the table's paths, and makes anew the paths that add_path may have rejected
// in favor of one whose cost was too low. Must be called after the server has made its own paths
// for the table.
void reprice_scans(PlannerInfo* root, RelOptInfo* table);

}  // namespace multiselect
