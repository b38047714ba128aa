#include "pg/values/distance.h"

#include "pg/values/finite.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/fmgrprotos.h>
#include <utils/timestamp.h>
}

namespace multiselect {
namespace {

// The largest interval. From PostgreSQL 17 on, it is the one that means infinity.
constexpr Interval kEndless = {PG_INT64_MAX, PG_INT32_MAX, PG_INT32_MAX};

Datum interval_of(int128 months, int128 days, int128 time) {
    auto* interval = make<Interval>(
        CurrentMemoryContext,
        Interval{static_cast<int64>(time), static_cast<int32>(days), static_cast<int32>(months)});
    if (interval->time != time || interval->day != days || interval->month != months)
        *interval = kEndless;
    return IntervalPGetDatum(interval);
}

Datum float_distance(Datum a, Datum b) {
    return Float8GetDatum(std::fabs(DatumGetFloat8(a) - DatumGetFloat8(b)));
}

Datum numeric_distance(Datum a, Datum b) {
    return DirectFunctionCall1(numeric_abs, DirectFunctionCall2(numeric_sub, a, b));
}

Datum time_distance(Datum a, Datum b) {
    return interval_of(0, 0, std::abs(DatumGetInt64(a) - DatumGetInt64(b)));
}

// In days and hours, as the operator gives it.
Datum timestamp_distance(Datum a, Datum b) {
    const auto [early, late] = std::minmax({DatumGetTimestamp(a), DatumGetTimestamp(b)});
    if (TIMESTAMP_NOT_FINITE(early) || TIMESTAMP_NOT_FINITE(late))
        return IntervalPGetDatum(&kEndless);
    const int128 difference = int128{late} - early;
    return interval_of(0, difference / USECS_PER_DAY, difference % USECS_PER_DAY);
}

Datum interval_distance(Datum a, Datum b) {
    if (!is_finite_interval(a) || !is_finite_interval(b)) return IntervalPGetDatum(&kEndless);
    if (DatumGetBool(DirectFunctionCall2(interval_lt, a, b))) std::swap(a, b);
    const Interval& longer = *DatumGetIntervalP(a);
    const Interval& shorter = *DatumGetIntervalP(b);
    return interval_of(int128{longer.month} - shorter.month, int128{longer.day} - shorter.day,
                       int128{longer.time} - shorter.time);
}

}  // namespace

const Distance& distance_for(Oid type) {
    static constexpr Distance kFloat = {FLOAT8OID, float_distance};
    static constexpr Distance kNumeric = {NUMERICOID, numeric_distance};
    static constexpr Distance kTime = {INTERVALOID, time_distance};
    static constexpr Distance kTimestamp = {INTERVALOID, timestamp_distance};
    static constexpr Distance kInterval = {INTERVALOID, interval_distance};
    switch (type) {
        case FLOAT8OID:
            return kFloat;
        case NUMERICOID:
            return kNumeric;
        case TIMEOID:
            return kTime;
        case INTERVALOID:
            return kInterval;
        default:
            return kTimestamp;
    }
}

bool is_endless(Datum distance) {
    return std::memcmp(DatumGetIntervalP(distance), &kEndless, sizeof(Interval)) == 0;
}

}  // namespace multiselect
