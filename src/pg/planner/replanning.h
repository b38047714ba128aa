// Invalidates cached plans when multiselect.accelerate or multiselect.batch changes. The old plan
// would still give correct results, but a user who changes a setting expects prepared statements to
// follow it. The planner's hooks mark the plans concerned, and the assign hooks in module.cpp
// invalidate them.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
#include <utils/guc_tables.h>
}

namespace multiselect {

// Returns the setting (GUC) called `name`, or null if there is none.
const config_generic* find_setting(const char* name);

// Marks the plan being made as one that depends on our settings.
void depend_on_settings(PlannerInfo* root);

// Invalidates the plans that depend_on_settings has marked. A setting's assign hook calls this when
// the value changes.
void replan_after_change(const char* setting);

// Makes the plan being made depend on the pg_proc row of `function`. The planner records such
// dependencies itself, but not for built-in functions.
void depend_on_function(PlannerInfo* root, Oid function);

}  // namespace multiselect
