// Puts our aggregates in the place of percentile_cont and percentile_disc.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// multiselect.accelerate
extern bool accelerate;

// To be called once for a query level, before its grouping is planned.
void accelerate_level(PlannerInfo* root);

}  // namespace multiselect
