// Decides where the batch node (batch/node.h) is used, and makes its paths. It replaces Agg paths
// that would hash, that need a Sort, or that have no GROUP BY. Against an Agg over input that is
// already in order, it competes on cost. The create_upper_paths_hook in hooks.cpp calls this.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// The setting multiselect.batch.
extern bool use_batch_node;

// Adds a batch path to `grouped` and removes the paths that it replaces, or notes why it does not
// (reasons.h). Must be called after the server has made its own paths for `grouped`.
void add_batch_paths(PlannerInfo* root, RelOptInfo* input, RelOptInfo* grouped,
                     GroupPathExtraData* extra);

}  // namespace multiselect
