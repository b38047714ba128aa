// The mode of a collection, found by counting its different values.
#pragma once

#include "pg/selection/collected.h"

namespace multiselect {

// Of equally frequent values, returns the first in the order of that operator, which is also the
// type's. The collection is not empty, and stays as it is. The result is in the current context.
Datum most_frequent_value(const Collected& collected, Oid order, Oid collation);

}  // namespace multiselect
