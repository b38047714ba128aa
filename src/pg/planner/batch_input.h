// Rearranges the plan below the batch node, so that expressions are computed in batches rather than
// row by row, and are not computed twice. batch_paths.cpp calls this when it turns a batch path
// into a plan.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/plannodes.h>
}

namespace multiselect {

// Rearranges the input plan of `aggregate`. That input must call no volatile function, but the
// aggregates' arguments may. Must be called before set_plan_references has resolved the Vars.
void shape_batch_input(Agg* aggregate);

}  // namespace multiselect
