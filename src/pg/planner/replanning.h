// Makes cached plans follow our settings. Either kind of plan stays right, but who changes a
// setting expects it to take effect.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
#include <utils/guc_tables.h>
}

namespace multiselect {

// Null if there is none of that name.
const config_generic* find_setting(const char* name);

// Marks the plan being made as one that a setting could change.
void depend_on_settings(PlannerInfo* root);

// For the assign hook of a setting whose value changes. Discards the marked plans.
void replan_after_change(const char* setting);

// Has the plan discarded when the function changes. The planner does that itself, except for
// built-ins.
void depend_on_function(PlannerInfo* root, Oid function);

}  // namespace multiselect
