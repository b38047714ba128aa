// Where the planner calls us.
#pragma once

namespace multiselect {

void install_planner_hooks();

}  // namespace multiselect
