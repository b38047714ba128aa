#include "pg/values/interpolation.h"

#include "pg/values/finite.h"
#include "pg/values/numeric_interpolation.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/date.h>
#include <utils/fmgrprotos.h>
#include <utils/timestamp.h>
}

namespace multiselect {
namespace {

Datum unchanged(Datum value) {
    return value;
}

[[noreturn]] void report_opposite_infinities(const char* type) {
    ereport(ERROR, errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE),
            errmsg("no %s lies between -infinity and infinity", type),
            errhint("Use quantile_disc, or filter the values with isfinite()."));
    pg_unreachable();
}

// --- Integers and floats

// Where the baseline processor has a fused multiply-add, as arm64 does and x86-64 does not, GCC
// uses it in percentile_cont: for the formula, and for the weight of a single fraction. We are
// compiled never to fuse by accident, and follow it by hand.
#ifdef __FP_FAST_FMA
constexpr bool kServerFuses = true;
#else
constexpr bool kServerFuses = false;
#endif

Position builtin_position(Point point) {
    Position position = float_position(point);
    if (kServerFuses && !point.in_array && point.n <= kMostFloatRanks) {
        position.way.rounded = std::fma(point.fraction, static_cast<double>(point.n - 1),
                                        -static_cast<double>(position.low - 1));
    }
    return position;
}

double builtin_formula(double low, double high, double weight) {
    return kServerFuses ? std::fma(weight, high - low, low) : low + weight * (high - low);
}

Datum builtin_float_between(Datum low, Datum high, const Way& way) {
    return Float8GetDatum(builtin_formula(DatumGetFloat8(low), DatumGetFloat8(high), way.rounded));
}

template <Datum (*kToFloat)(Datum)>
Datum float_between(Datum low_value, Datum high_value, const Way& way) {
    const double low = DatumGetFloat8(kToFloat(low_value));
    const double high = DatumGetFloat8(kToFloat(high_value));
    const double weight = way.rounded;
    const double result = builtin_formula(low, high, weight);
    // The weighted sum cannot overflow, and treats infinities as mathematics does.
    return Float8GetDatum(std::isfinite(result) ? result : low * (1 - weight) + high * weight);
}

template <PGFunction kCast>
Datum cast(Datum value) {
    return DirectFunctionCall1(kCast, value);
}

template <Datum (*kToFloat)(Datum)>
constexpr Interpolation kAsFloat = {FLOAT8OID, builtin_position, kToFloat, float_between<kToFloat>};

// --- Intervals

Datum scaled(Datum interval, double factor) {
    return DirectFunctionCall2(interval_mul, interval, Float8GetDatum(factor));
}

Datum builtin_interval_between(Datum low, Datum high, const Way& way) {
    const Datum step = scaled(DirectFunctionCall2(interval_mi, high, low), way.rounded);
    return DirectFunctionCall2(interval_pl, step, low);
}

bool difference_overflows(const Interval& low, const Interval& high) {
    Interval difference{};
    return __builtin_sub_overflow(high.month, low.month, &difference.month) ||
           __builtin_sub_overflow(high.day, low.day, &difference.day) ||
           __builtin_sub_overflow(high.time, low.time, &difference.time) ||
           !is_finite_interval(IntervalPGetDatum(&difference));
}

Datum interval_between(Datum low, Datum high, const Way& way) {
    const bool low_finite = is_finite_interval(low);
    const bool high_finite = is_finite_interval(high);
    if (!low_finite && !high_finite && DatumGetBool(DirectFunctionCall2(interval_ne, low, high))) {
        report_opposite_infinities("interval");
    }
    if (!low_finite || !high_finite) return low_finite ? high : low;

    if (!difference_overflows(*DatumGetIntervalP(low), *DatumGetIntervalP(high))) {
        return builtin_interval_between(low, high, way);
    }
    const double weight = way.rounded;
    return DirectFunctionCall2(interval_pl, scaled(low, 1 - weight), scaled(high, weight));
}

// --- Dates and times

// Exact before rounding to the nearest microsecond, with halves going up. A float8 product would
// be off by up to a millisecond. The distance has at most 68 bits, and the weight 53.
int128 microseconds_between(int128 low, int128 high, double weight) {
    constexpr int kBits = std::numeric_limits<double>::digits;
    int exponent = 0;
    const auto mantissa = static_cast<int64>(std::ldexp(std::frexp(weight, &exponent), kBits));
    const int shift = kBits - exponent;
    if (shift > 125) return low;
    return low + (((high - low) * mantissa + (int128{1} << (shift - 1))) >> shift);
}

// Serves time too, whose values are never mistaken for infinities.
Datum timestamp_between(Datum low_value, Datum high_value, const Way& way) {
    const Timestamp low = DatumGetTimestamp(low_value);
    const Timestamp high = DatumGetTimestamp(high_value);
    if (TIMESTAMP_NOT_FINITE(low) && TIMESTAMP_NOT_FINITE(high) && low != high) {
        report_opposite_infinities("timestamp");
    }
    if (TIMESTAMP_NOT_FINITE(low)) return low_value;
    if (TIMESTAMP_NOT_FINITE(high)) return high_value;
    return TimestampGetDatum(static_cast<Timestamp>(microseconds_between(low, high, way.rounded)));
}

// Dates reach further than timestamps, and only the answer has to be one.
Datum date_between(Datum low_value, Datum high_value, const Way& way) {
    const DateADT low = DatumGetDateADT(low_value);
    const DateADT high = DatumGetDateADT(high_value);
    if (DATE_NOT_FINITE(low) && DATE_NOT_FINITE(high) && low != high) {
        report_opposite_infinities("timestamp");
    }
    if (DATE_NOT_FINITE(low)) return cast<date_timestamp>(low_value);
    if (DATE_NOT_FINITE(high)) return cast<date_timestamp>(high_value);
    const int128 result = microseconds_between(int128{low} * USECS_PER_DAY,
                                               int128{high} * USECS_PER_DAY, way.rounded);
    if (!IS_VALID_TIMESTAMP(result)) {
        ereport(ERROR, errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE),
                errmsg("the point between the dates %s and %s is out of range for timestamp",
                       DatumGetCString(cast<date_out>(low_value)),
                       DatumGetCString(cast<date_out>(high_value))),
                errhint("Use quantile_disc, which returns a date."));
    }
    return TimestampGetDatum(static_cast<Timestamp>(result));
}

struct Entry {
    Oid type;
    Interpolation interpolation;
};

constexpr Entry kInterpolations[] = {
    {INT2OID, kAsFloat<cast<i2tod>>},
    {INT4OID, kAsFloat<cast<i4tod>>},
    {INT8OID, kAsFloat<cast<i8tod>>},
    {FLOAT4OID, kAsFloat<cast<ftod>>},
    {FLOAT8OID, kAsFloat<unchanged>},
    {NUMERICOID, {NUMERICOID, decimal_position, unchanged, numeric_between}},
    {INTERVALOID, {INTERVALOID, builtin_position, unchanged, interval_between}},
    {DATEOID, {TIMESTAMPOID, float_position, cast<date_timestamp>, date_between}},
    {TIMEOID, {TIMEOID, float_position, unchanged, timestamp_between}},
    {TIMESTAMPOID, {TIMESTAMPOID, float_position, unchanged, timestamp_between}},
    {TIMESTAMPTZOID, {TIMESTAMPTZOID, float_position, unchanged, timestamp_between}},
};

constexpr Entry kBuiltinInterpolations[] = {
    {FLOAT8OID, {FLOAT8OID, builtin_position, unchanged, builtin_float_between}},
    {INTERVALOID, {INTERVALOID, builtin_position, unchanged, builtin_interval_between}},
};

const Interpolation* find_in(std::span<const Entry> entries, Oid type) {
    const auto entry = std::ranges::find(entries, type, &Entry::type);
    return entry == entries.end() ? nullptr : &entry->interpolation;
}

}  // namespace

const Interpolation* find_interpolation(Oid type) {
    return find_in(kInterpolations, type);
}

const Interpolation* find_builtin_interpolation(Oid type) {
    return find_in(kBuiltinInterpolations, type);
}

}  // namespace multiselect
