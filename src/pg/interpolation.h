// Where a fraction falls among n sorted values, and the value between two neighbours.
#pragma once

#include "pg/server.h"

namespace multiselect {

// The ranks that an answer needs. They are equal if it is one of the values.
struct Position {
    Rank low;
    Rank high;
};

// As percentile_disc computes it.
Position discrete_position(double fraction, Rank n);

// A fraction of n values.
struct Point {
    double fraction;
    Rank n;
    bool in_array;  // the built-in's two forms can round differently
};

struct Interpolation {
    Oid result_type;
    Position (*position)(double fraction, Rank n);
    // The answer on an exact rank.
    Datum (*convert)(Datum value);
    Datum (*between)(Datum low, Datum high, Point point);
};

// quantile_cont's. Null if the type does not interpolate.
const Interpolation* find_interpolation(Oid type);
// percentile_cont's, with its overflows and its NaNs.
const Interpolation* find_builtin_interpolation(Oid type);

}  // namespace multiselect
