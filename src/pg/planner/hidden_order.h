// The planner refuses to split a call that has an ORDER BY, even an ordered-set one, which sorts
// for itself: convert_combining_aggrefs asserts that there is none. The executor and EXPLAIN need
// that clause. So it is hidden while the plan is made, and put back into the finished plan.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

void install_order_restoring_hook();

// False if this plan will not pass through our hook, because another extension bypasses it.
bool can_hide_order(const PlannerInfo* root);

void hide_order(Aggref* call);

}  // namespace multiselect
