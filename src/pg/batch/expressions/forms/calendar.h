// Interprets the constant arguments of date_trunc, extract, to_char and date_bin, to find how long
// a period of time gives one result. The fast forms in calendar.cpp and time_bucket.cpp use this,
// and so does the planner's estimate of the number of groups (planner/group_estimate.cpp).
#pragma once

#include "pg/server.h"

extern "C" {
#include <datatype/timestamp.h>
}

namespace multiselect {

// Returns the server's DTK_* code for a text that names a unit or a field, such as DTK_HOUR for
// 'hour'. Returns nullopt if the name is unknown or is one that we do not handle.
std::optional<int> unit_named(Datum name);

// Returns the length in microseconds of the finest field in a to_char format, but at most a day.
// For 'YYYY-MM-DD HH24', that is an hour. Any field for fractions of a second gives 1.
int64 period_of_format(Datum format);

// Returns the length of a bucket's stride in microseconds. Returns nullopt if the stride has
// months, is not positive, or is longer than about 300 years.
std::optional<int64> width_of(const Interval& stride);

}  // namespace multiselect
