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

// Up to kLargestScale.
uint128 power_of_ten(int exponent);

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

// For a whole number from 0 on. Weights may add up to more than a float8 counts exactly.
inline Rank at_most(double count, Rank limit) {
    return count < static_cast<double>(limit) ? static_cast<Rank>(count) : limit;
}

}  // namespace multiselect
