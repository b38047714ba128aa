// Where the batch node goes: in the place of the Agg nodes that would hash, sort or have no groups.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// multiselect.batch
extern bool use_batch_node;

// To be called when the server has made its own paths for a grouping.
void add_batch_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* grouped,
                     GroupPathExtraData* extra);

}  // namespace multiselect
