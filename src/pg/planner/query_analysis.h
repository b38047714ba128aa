// What a query level does that another plan for it could do differently.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// One of the like calls that the planner counts as this aggregate.
Aggref* call_of(const AggInfo* aggregate);

// Unlike contain_volatile_functions, this looks into subqueries that are planned already.
bool is_volatile(PlannerInfo* root, void* expression);

bool uses_columns(void* expression);

// An uncorrelated subquery normally runs when its result is first needed, which may be never. But
// workers cannot run one, so before a Gather starts them, ExecInitParallelPlan runs every such
// subquery that the plan below mentions. This tells whether a Gather above the level's aggregates
// could thus raise an error that a serial plan would not.
bool may_run_subquery_needlessly(PlannerInfo* root);

}  // namespace multiselect
