// The planner's entry points into the extension. hooks.cpp shows in which order the other files of
// this folder are called. module.cpp installs the hooks when the library is loaded.
#pragma once

namespace multiselect {

void install_planner_hooks();

}  // namespace multiselect
