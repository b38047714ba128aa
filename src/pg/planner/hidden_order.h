// Lets the stand-ins of accelerate.h take part in partial aggregation. The planner refuses to split
// a call that has an ORDER BY, even the WITHIN GROUP of an ordered-set aggregate, which does its
// own sorting: convert_combining_aggrefs asserts that aggorder is empty. But the executor and
// EXPLAIN need aggorder. So accelerate.cpp hides it while the plan is made, and our planner_hook
// puts it back into the finished plan.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
#include <nodes/plannodes.h>
}

namespace multiselect {

// Calls `plan`, which runs the planner on `query` and stores the result in its argument. Returns
// that plan, with each ORDER BY that was hidden meanwhile put back.
PlannedStmt* plan_and_restore_orders(const Query* query, Callback<PlannedStmt*&> plan);

// Returns whether hide_order may be used. It may not if another extension has bypassed our
// planner_hook for this query, because nothing would then restore the ORDER BY.
bool can_hide_order(const PlannerInfo* root);

// Clears call->aggorder until plan_and_restore_orders returns. Requires can_hide_order.
void hide_order(Aggref* call);

}  // namespace multiselect
