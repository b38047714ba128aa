// What multiselect_status() needs to know from the time at which the library was loaded.
#pragma once

namespace multiselect {

// Whether the library was loaded before this connection's first statement. _PG_init sets it.
extern bool was_preloaded;

}  // namespace multiselect
