// Small questions about a query level's aggregates and subqueries, which the other files of this
// folder ask before they change its plan.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Returns one of the identical Aggrefs that the planner has merged into `aggregate`.
Aggref* call_of(const AggInfo* aggregate);
// Returns the transition state that `aggregate` uses, which other aggregates may share.
AggTransInfo* state_of(const PlannerInfo* root, const AggInfo* aggregate);

// Returns whether `node` is a PARAM_EXEC Param, which is what the planner leaves in the place of an
// uncorrelated subquery. References to an outer query's columns have the same form.
bool is_exec_param(const Node* node);

// Returns whether `expression` contains a Var, a PlaceHolderVar or GROUPING().
bool uses_columns(void* expression);

// An uncorrelated subquery (an InitPlan) normally runs when its result is first needed, which may
// be never. But workers cannot run one, so before a Gather starts them, ExecInitParallelPlan runs
// every InitPlan that the plan below the Gather refers to. Returns whether a Gather above the
// level's aggregates could thus raise an error that a serial plan would not.
bool may_run_subquery_needlessly(PlannerInfo* root);

}  // namespace multiselect
