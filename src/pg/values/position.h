// Places among n sorted values.
#pragma once

#include "pg/server.h"

namespace multiselect {

// digits / 10^scale
struct Decimal {
    uint128 digits = 0;
    int scale = 0;
};

// A fraction's shortest decimal form, which is what its user wrote. It has at most 17 digits.
Decimal shortest_decimal(double fraction);

// Enough for any product of a fraction's digits and a number of values.
constexpr int kLargestScale = 37;

// A share of the way from one neighbour to the next. Only numeric reads the exact form, which is
// `decimal` divided by `parts`.
struct Way {
    double rounded = 0;
    Decimal decimal;
    int parts = 1;
};

// The ranks that an answer needs. They are equal if it is one of the values.
struct Position {
    Rank low;
    Rank high;
    Way way = {};
};

// A fraction of n values.
struct Point {
    double fraction;
    Rank n;
    bool in_array;  // the built-in's two forms can round differently
};

// Up to this many values, positions are computed in float8 as the built-ins do. Weights may add up
// to more than that counts exactly.
constexpr Rank kMostFloatRanks = Rank{1} << std::numeric_limits<double>::digits;

// Where the fraction falls between the first and the last value, in exact arithmetic on its
// shortest decimal form.
Position decimal_position(Point point);
// The same in float8, where that will do.
Position float_position(Point point);
// The least rank that has at least that fraction of the values up to it.
Rank covering_rank(double fraction, Rank n);

}  // namespace multiselect
