// What a query level does that another plan for it could do differently.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// One of the like calls that the planner counts as this aggregate.
Aggref* call_of(const AggInfo* aggregate);
// The transition state that it uses, perhaps together with other aggregates.
AggTransInfo* state_of(const PlannerInfo* root, const AggInfo* aggregate);

// The planner leaves a Param in the place of an uncorrelated subquery's result.
bool is_subquery_result(const Node* node);

bool uses_columns(void* expression);

// An uncorrelated subquery normally runs when its result is first needed, which may be never. But
// workers cannot run one, so before a Gather starts them, ExecInitParallelPlan runs every such
// subquery that the plan below mentions. This tells whether a Gather above the level's aggregates
// could thus raise an error that a serial plan would not.
bool may_run_subquery_needlessly(PlannerInfo* root);

}  // namespace multiselect
