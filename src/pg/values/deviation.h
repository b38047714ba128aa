// The standard deviation of a sample, as stddev computes it, but whatever the order of the values.
#pragma once

#include "pg/server.h"

namespace multiselect {

// Passes each value to its argument, with how often it occurs. It may be called twice.
using ScanCounted = Callback<Callback<Datum, Rank>>;

// Of bigint, float8 or numeric. There are `count` values, and at least two.
Datum standard_deviation(Oid type, Rank count, ScanCounted scan);

}  // namespace multiselect
