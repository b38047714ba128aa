// The batch node, as the executor sees it: a CustomScan.
//
// Its plan carries an ordinary Agg node, so that the planner resolves columns, parameters and
// partial aggregates as it always does. That node is set up but never run, and EXPLAIN does not
// show it.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/plannodes.h>
}

namespace multiselect {

constexpr const char* kBatchNodeName = "Multiselect Batch";

// So that workers can read a plan that has the node.
void register_batch_node();

// Without `by_pages`, the input's own nodes produce its rows one by one.
CustomScan* make_batch_plan(Agg* aggregate, List* targets, bool by_pages);

}  // namespace multiselect
