// The planner refuses to split a call that has an ORDER BY, even an ordered-set one, which sorts
// for itself: convert_combining_aggrefs asserts that there is none. The executor and EXPLAIN need
// that clause. So it is hidden while the plan is made, and put back into the finished plan.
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

// False if this plan will not pass through our hook, because another extension bypasses it.
bool can_hide_order(const PlannerInfo* root);

void hide_order(Aggref* call);

}  // namespace multiselect
