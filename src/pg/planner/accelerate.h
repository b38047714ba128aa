// *Acceleration* replaces calls of the built-in percentile_cont, percentile_disc and mode with
// calls of our own ordered-set aggregates, which give the same results without sorting. The
// aggregate that replaces a built-in is its *stand-in*, such as multiselect_percentile_cont. The
// planner hooks in hooks.cpp call this file for each query level.
#pragma once

#include "pg/planner/reasons.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// The setting multiselect.accelerate.
extern bool accelerate;

// Replaces each of the level's calls that can safely be replaced. Must be called before the level's
// grouping is planned.
void accelerate_level(PlannerInfo* root);

// Notes `reason` (see reasons.h) for each of the level's calls of a built-in that has a stand-in.
// Does nothing if multiselect.accelerate is off.
void leave_level_alone(const PlannerInfo* root, Reason reason);

}  // namespace multiselect
