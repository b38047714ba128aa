// Which intervals and numerics have arithmetic.
#pragma once

#include "pg/server.h"

extern "C" {
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
}

namespace multiselect {

// Intervals can be infinite from PostgreSQL 17 on.
inline bool is_finite_interval(Datum value) {
    return DatumGetBool(DirectFunctionCall1(interval_finite, value));
}

inline bool is_finite_numeric(Datum value) {
    Numeric number = DatumGetNumeric(value);
    return !numeric_is_nan(number) && !numeric_is_inf(number);
}

// Of a finite one.
inline int scale_of_numeric(Datum value) {
    return DatumGetInt32(DirectFunctionCall1(numeric_scale, value));
}

}  // namespace multiselect
