// The named definitions of a quantile: Hyndman and Fan's nine ("Sample Quantiles in Statistical
// Packages", 1996) and numpy's four others. Each says where a fraction falls among n values.
#pragma once

#include "pg/values/position.h"

namespace multiselect {

struct Definition {
    const char* name;
    bool interpolates;
    // Null for the two that are the aggregates' own.
    Position (*position)(double fraction, Rank n);
};

// The number that a request has for a name of type text. Raises an error for an unknown one.
uint32 method_named(Datum name);
const Definition& definition_of(uint32 method);

// Raises an error if the request's method, if it has one, belongs to the other aggregate.
void check_method(uint32 method, bool interpolates);

// (factor * fraction + offset) / parts, in exact arithmetic on the fraction's decimal form.
struct Place {
    int128 whole;
    // The rest. With a long fraction, a place within a relative 4 * 2^-52 of a whole number counts
    // as that, and has none: the user's 1/3 or 0.1 + 0.2 cannot be told from the fraction that was
    // meant.
    Way way;

    Place(double fraction, int128 factor, int offset = 0, int parts = 1);

    bool is_whole() const { return way.decimal.digits == 0; }
    int128 ceiling() const { return whole + !is_whole(); }
};

}  // namespace multiselect
