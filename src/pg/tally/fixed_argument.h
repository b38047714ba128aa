// Tells whether a function's argument has one value for as long as its query runs. A tally's
// address does not prove that, because the executor reuses memory, and comparing its bytes takes
// linear time.
#pragma once

#include "pg/server.h"

extern "C" {
#include <executor/execdesc.h>
}

namespace multiselect {

// The innermost query in ExecutorRun, or null. Our hook sets it.
extern const QueryDesc* running_query;

// True for a constant, a parameter of the statement, and the result of an uncorrelated subquery.
// May walk the whole plan.
bool is_fixed_argument(const FmgrInfo& function, int index);

}  // namespace multiselect
