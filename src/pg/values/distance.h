// How far a value is from a median of such values.
#pragma once

#include "pg/server.h"

namespace multiselect {

struct Distance {
    Oid result_type;
    // Both are of the type that the values interpolate to. An interval that overflows is endless.
    Datum (*between)(Datum a, Datum b);
};

// By the type that the values interpolate to.
const Distance& distance_for(Oid type);

// Whether a distance of type interval is infinite, or more than an interval holds.
bool is_endless(Datum distance);

}  // namespace multiselect
