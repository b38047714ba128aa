// Shapes the plan below the batch node, so that the node gets to compute what it is quicker at.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/plannodes.h>
}

namespace multiselect {

// To be called before the planner has resolved the plan's columns. Its input has no volatile
// function.
void shape_batch_input(Agg* aggregate);

}  // namespace multiselect
