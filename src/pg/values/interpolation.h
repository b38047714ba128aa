// Where a fraction falls among n sorted values, and the value between two neighbours.
#pragma once

#include "pg/values/position.h"

namespace multiselect {

struct Interpolation {
    Oid result_type;
    // As percentile_cont defines it.
    Position (*position)(Point point);
    // The answer on an exact rank.
    Datum (*convert)(Datum value);
    // `low` is the larger value if the ranks count from the top.
    Datum (*between)(Datum low, Datum high, const Way& way);

    Datum at(const Position& place, Datum low, Datum high) const {
        return place.low == place.high ? convert(low) : between(low, high, place.way);
    }
};

// quantile_cont's. Null if the type does not interpolate.
const Interpolation* find_interpolation(Oid type);
// percentile_cont's, with its overflows and its NaNs.
const Interpolation* find_builtin_interpolation(Oid type);

}  // namespace multiselect
