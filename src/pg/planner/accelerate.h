// The planner hook that puts our aggregates in the place of percentile_cont and percentile_disc.
#pragma once

namespace multiselect {

// multiselect.accelerate
extern bool accelerate;

void install_planner_hook();

}  // namespace multiselect
