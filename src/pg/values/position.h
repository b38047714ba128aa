// Places among n sorted values.
#pragma once

#include "pg/server.h"

namespace multiselect {

// The ranks that an answer needs. They are equal if it is one of the values.
struct Position {
    Rank low;
    Rank high;
};

// A fraction of n values.
struct Point {
    double fraction;
    Rank n;
    bool in_array;  // the built-in's two forms can round differently
};

}  // namespace multiselect
