// The batch node, as the executor sees it: a CustomScan.
//
// Its plan carries an ordinary Agg node, so that the planner resolves columns, parameters and
// partial aggregates as it always does. That node is set up but never run, and EXPLAIN does not
// show it.
#pragma once

#include "pg/batch/grouping/aggregation.h"

extern "C" {
#include <nodes/plannodes.h>
}

namespace multiselect {

constexpr const char* kBatchNodeName = "Multiselect Batch";

// So that workers can read a plan that has the node.
void register_batch_node();

CustomScan* make_batch_plan(Agg* aggregate, List* targets, BatchOptions options);

}  // namespace multiselect
