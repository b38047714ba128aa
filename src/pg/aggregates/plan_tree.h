// What we need to know about the plan around an aggregate.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace multiselect {

void for_each_child(Plan* plan, Callback<Plan*> visit);

// Visits the Agg nodes that have no other between them and `top`, which may be one itself.
void for_each_topmost_agg(Plan* top, Callback<const Agg*> visit);

// Has `function` called once, when the node next starts over, or else when the query ends.
void on_next_rescan(PlanState* node, ExprContextCallbackFunction function, void* argument);

// Whether the plan divides its rows among the processes of a parallel query.
bool is_shared_out(Plan* plan);

}  // namespace multiselect
