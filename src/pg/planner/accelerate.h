// Puts our aggregates in the place of percentile_cont and percentile_disc.
#pragma once

#include "pg/planner/reasons.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// multiselect.accelerate
extern bool accelerate;

// To be called once for a query level, before its grouping is planned.
void accelerate_level(PlannerInfo* root);

// Notes that reason for each call that acceleration would otherwise have looked at.
void leave_level_alone(const PlannerInfo* root, Reason reason);

}  // namespace multiselect
