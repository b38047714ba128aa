// Fast forms (form.h) for TimescaleDB's time_bucket. Versions of TimescaleDB give different results
// near a change of the clocks, so such rows are left to TimescaleDB's own function. That function
// also computes buckets of months, once for each day (see SameFor).
#include "pg/batch/expressions/forms/calendar.h"
#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/forms/zone.h"
#include "pg/batch/timescaledb.h"

extern "C" {
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

// TimescaleDB's default origin is Monday, 2000-01-03.
constexpr Timestamp kDefaultOrigin = 2 * USECS_PER_DAY;
constexpr int64 kLongestOffset = 400 * USECS_PER_DAY;

struct Stretch {
    Timestamp begin = 0;
    Timestamp end = 0;

    bool has(Timestamp time) const { return time >= begin && time < end; }
    Stretch within(Stretch other) const {
        return {std::max(begin, other.begin), std::min(end, other.end)};
    }
};

// Finds the "steady" times of a zone: those that are safely away from any change of its clocks. The
// safe distance is `margin` plus the amount by which the clocks change.
class SteadyTimes {
  public:
    SteadyTimes(Zone zone, int64 margin) : zone_(zone), margin_(margin) {}

    // Returns the steady part of the Zone::Span that contains `time`. If `time` is close to a
    // change of the clocks, it lies outside the returned stretch.
    Stretch near(Timestamp time) {
        if (unlikely(time < span_.begin || time >= span_.end)) move_to(time);
        return steady_;
    }

  private:
    void move_to(Timestamp time) {
        span_ = zone_.span_of(time);
        const auto distance_from = [&](Timestamp neighbour) {
            if (!is_in_fast_range(neighbour)) return margin_;
            return margin_ + std::abs(zone_.span_of(neighbour).offset - span_.offset);
        };
        const Timestamp begin = std::max(span_.begin, -kFastTimeLimit);
        const Timestamp end = std::min(span_.end, kFastTimeLimit);
        steady_ = {begin + distance_from(begin - 1), end - distance_from(end)};
    }

    Zone zone_;
    int64 margin_;
    Zone::Span span_{};
    Stretch steady_;
};

// Finds the start of a timestamp's bucket, for one set of constant arguments (a Shape).
class Buckets {
  public:
    struct Shape {
        Datum width;
        std::optional<Zone> zone = Zone();
        NullableDatum origin = {0, true};
        NullableDatum offset = {0, true};
        // The session's time zone, in which TimescaleDB applies the days of `offset`.
        std::optional<Zone> session = Zone();
    };

    static std::optional<Buckets> create(Shape shape) {
        const Interval& stride = *DatumGetIntervalP(shape.width);
        const bool by_months = stride.month != 0;
        const std::optional<int64> width = by_months ? USECS_PER_DAY : width_of(stride);
        const Interval offset =
            shape.offset.isnull ? Interval{} : *DatumGetIntervalP(shape.offset.value);
        if (offset.day == 0) shape.session = Zone();
        if (!width || !shape.zone || !shape.session || offset.month != 0 ||
            !is_in_fast_range(offset.time) ||
            std::abs(int64{offset.day}) > kLongestOffset / USECS_PER_DAY)
            return std::nullopt;
        const int64 days = offset.day * USECS_PER_DAY;

        Timestamp origin = kDefaultOrigin;
        if (!shape.origin.isnull && !by_months) {
            origin = DatumGetTimestamp(shape.origin.value);
            if (!is_in_fast_range(origin)) return std::nullopt;
            origin = shape.zone->to_local(origin);
        }
        const int64 margin = std::abs(days) + std::abs(offset.time);
        return Buckets{{*shape.zone, *width, origin + days + offset.time},
                       {*shape.zone, margin},
                       {*shape.session, margin},
                       by_months};
    }

    Result<Timestamp> of(Timestamp time) {
        if (latest_.has(time)) return latest_.begin;
        if (!is_in_fast_range(time)) return kDecline;
        const Stretch steady = zone_.near(time).within(session_.near(time));
        if (!steady.has(time)) return kDecline;
        const Periods::Period& period = periods_.of(time);
        if (by_months_ || !steady.has(period.uncut_begin))
            return SameFor{period.begin, period.number};
        latest_ = steady.within({period.begin, period.end});
        return latest_.begin;
    }

  private:
    Buckets(Periods periods, SteadyTimes zone, SteadyTimes session, bool by_months)
        : periods_(periods), zone_(zone), session_(session), by_months_(by_months) {}

    Periods periods_;  // the buckets, or single days if the buckets are months
    SteadyTimes zone_;
    SteadyTimes session_;
    bool by_months_;
    Stretch latest_;  // the steady part of the latest bucket; it begins where that bucket does
};

// Each of these four functions reads the constants of one signature of time_bucket. The signatures
// differ in what follows the width and the time: nothing, an origin, an offset, or a time zone with
// an origin and an offset.

Buckets::Shape plain(const Constants& constants) {
    return {.width = constants[0]};
}

Buckets::Shape with_origin(const Constants& constants) {
    return {.width = constants[0], .origin = constants.arguments[2]};
}

template <bool kHasZone>
Buckets::Shape with_offset(const Constants& constants) {
    return {.width = constants[0],
            .offset = constants.arguments[2],
            .session = zone_of_type<kHasZone>()};
}

Buckets::Shape with_zone(const Constants& constants) {
    return {constants[0], constants.arguments[2].isnull ? std::nullopt : Zone::named(constants[2]),
            constants.arguments[3], constants.arguments[4], zone_of_type<true>()};
}

template <auto kShapeOf, class... Others>
struct TimeBucket {
    Buckets buckets;

    static std::optional<TimeBucket> prepare(const Constants& constants) {
        if (constants.arguments[0].isnull) return std::nullopt;
        return form_with<TimeBucket>(Buckets::create(kShapeOf(constants)));
    }
    Result<Timestamp> operator()(ConstantArgument /*width*/, Timestamp time, Others... /*others*/) {
        return buckets.of(time);
    }
};

template <class... Others>
Result<int32> date_bucket(ConstantArgument /*width*/, int32 date, Others... /*origin_or_offset*/) {
    return SameFor{date, date};
}

template <class T, class... Offset>
Result<T> integer_bucket(T width, T value, Offset... offset) {
    using Limits = std::numeric_limits<T>;
    if (width <= 0 || value - 2 * int128{width} < Limits::min() ||
        value + int128{width} > Limits::max())
        return kDecline;
    const int64 shift = (0 + ... + offset) % width;
    return static_cast<T>(value - floor_modulo(value - shift, width));
}

struct Variant {
    std::string_view symbol;
    int argument_count;
    Form form;
};

constexpr Form kPlain = form<TimeBucket<plain>>(InvalidOid);
constexpr Form kWithOrigin = form<TimeBucket<with_origin, ConstantArgument>>(InvalidOid);
constexpr Form kShiftedDate = form<date_bucket<ConstantArgument>>(InvalidOid);

constexpr Variant kVariants[] = {
    {"ts_timestamp_bucket", 2, kPlain},
    {"ts_timestamptz_bucket", 2, kPlain},
    {"ts_timestamp_bucket", 3, kWithOrigin},
    {"ts_timestamptz_bucket", 3, kWithOrigin},
    {"ts_timestamp_offset_bucket", 3,
     form<TimeBucket<with_offset<false>, ConstantArgument>>(InvalidOid)},
    {"ts_timestamptz_offset_bucket", 3,
     form<TimeBucket<with_offset<true>, ConstantArgument>>(InvalidOid)},
    {"ts_timestamptz_timezone_bucket", 5,
     form<TimeBucket<with_zone, ConstantArgument, ConstantArgument, ConstantArgument>>(InvalidOid)},
    {"ts_date_bucket", 2, form<date_bucket<>>(InvalidOid)},
    {"ts_date_bucket", 3, kShiftedDate},
    {"ts_date_offset_bucket", 3, kShiftedDate},
    {"ts_int16_bucket", 2, form<integer_bucket<int16>>(InvalidOid)},
    {"ts_int16_bucket", 3, form<integer_bucket<int16, int16>>(InvalidOid)},
    {"ts_int32_bucket", 2, form<integer_bucket<int32>>(InvalidOid)},
    {"ts_int32_bucket", 3, form<integer_bucket<int32, int32>>(InvalidOid)},
    {"ts_int64_bucket", 2, form<integer_bucket<int64>>(InvalidOid)},
    {"ts_int64_bucket", 3, form<integer_bucket<int64, int64>>(InvalidOid)},
};

}  // namespace

const Form* find_time_bucket_form(Oid function) {
    const std::string_view symbol = time_bucket_symbol(function);
    for (const Variant& variant : kVariants) {
        if (variant.symbol == symbol && variant.argument_count == get_func_nargs(function))
            return &variant.form;
    }
    return nullptr;
}

}  // namespace multiselect
