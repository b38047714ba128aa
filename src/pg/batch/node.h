// The batch node is a CustomScan that replaces a plain or hashed Agg node, and aggregates its input
// a batch of rows at a time (batch.h). This file connects it to the planner and the executor; the
// work is done by Aggregation (grouping/aggregation.h).
//
// The CustomScan carries an ordinary Agg plan node, the "hidden node", so that the planner resolves
// Vars, Params and partial aggregates as it always does. The executor initializes the hidden node
// but never runs it, and EXPLAIN does not show it.
#pragma once

#include "pg/batch/grouping/aggregation.h"

extern "C" {
#include <nodes/plannodes.h>
}

namespace multiselect {

constexpr const char* kBatchNodeName = "Multiselect Batch";

// Registers the CustomScan methods by name, so that parallel workers can deserialize a plan that
// contains the batch node.
void register_batch_node();

// Returns a batch node with the target list `targets`. `aggregate` is modified and becomes the
// hidden node, and its input becomes the outer plan of the batch node.
CustomScan* make_batch_plan(Agg* aggregate, List* targets, BatchOptions options);

}  // namespace multiselect
