// The periods for which the server's calendar functions give one result.
#pragma once

#include "pg/server.h"

extern "C" {
#include <datatype/timestamp.h>
}

namespace multiselect {

// DTK_HOUR or one of its kin, for a text that names a unit or a field; otherwise none.
std::optional<int> unit_named(Datum name);

// Of the finest field that a format of to_char has, in microseconds, but at most a day.
int64 period_of_format(Datum format);

// None if it has months, is not positive or is very long.
std::optional<int64> width_of(const Interval& stride);

}  // namespace multiselect
