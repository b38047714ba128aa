// Fast forms (form.h) for sums and differences of times and intervals, for casts between the date
// and time types, and for AT TIME ZONE.
#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/forms/zone.h"

namespace multiselect {
namespace {

bool is_near_date(int64 date) {
    return std::abs(date) < kFastTimeLimit / USECS_PER_DAY;
}

// --- Arithmetic

// Returns a - b as whole days and a remaining time, both with the same sign, as the server does.
Result<Interval> time_between(Timestamp a, Timestamp b) {
    if (!is_in_fast_range(a) || !is_in_fast_range(b)) return kDecline;
    return Interval{(a - b) % USECS_PER_DAY, static_cast<int32>((a - b) / USECS_PER_DAY), 0};
}

Interval time_of_day_between(int64 a, int64 b) {
    return {a - b, 0, 0};
}

Result<int32> days_between(int32 a, int32 b) {
    if (!is_near_date(a) || !is_near_date(b)) return kDecline;
    return a - b;
}

template <int kSign>
Result<int32> add_days(int32 date, int32 days) {
    if (!is_near_date(date) || !is_near_date(days)) return kDecline;
    return date + kSign * days;
}

// Adds an interval to a timestamp or timestamptz, or subtracts it if kSign is -1. As in the server,
// the days are added to the local time and the time part to UTC. So '1 day' and '24 hours' differ
// when the clocks change.
template <bool kHasZone, int kSign>
struct AddInterval {
    Zone zone;

    static std::optional<AddInterval> prepare(const Constants& /*constants*/) {
        return form_with<AddInterval>(zone_of_type<kHasZone>());
    }

    Result<Timestamp> operator()(Timestamp time, Interval span) {
        if (!is_in_fast_range(time) || span.month != 0 || !is_near_date(span.day) ||
            !is_in_fast_range(span.time))
            return kDecline;
        if (span.day != 0) {
            const Timestamp local = zone.to_local(time) + kSign * span.day * USECS_PER_DAY;
            if (!is_in_fast_range(local)) return kDecline;
            time = zone.to_utc(local);
        }
        return time + kSign * span.time;
    }
};

template <int kSign>
Result<Timestamp> add_to_date(int32 date, Interval span) {
    if (!is_near_date(date) || span.month != 0 || !is_near_date(span.day) ||
        !is_in_fast_range(span.time))
        return kDecline;
    return (date + kSign * span.day) * USECS_PER_DAY + kSign * span.time;
}

// --- Conversions

Result<TimestampTz> from_unix_time(float8 seconds) {
    constexpr int64 kUnixEpochSeconds = kUnixEpoch / USECS_PER_SEC;
    if (!(std::fabs(seconds) < 1e11)) return kDecline;
    return static_cast<TimestampTz>(std::rint((seconds + kUnixEpochSeconds) * USECS_PER_SEC));
}

Maybe<Timestamp> to_local(Zone& zone, TimestampTz time) {
    return is_in_fast_range(time) ? Maybe(zone.to_local(time)) : std::nullopt;
}

Maybe<TimestampTz> to_utc(Zone& zone, Timestamp local) {
    return is_in_fast_range(local) ? Maybe(zone.to_utc(local)) : std::nullopt;
}

Result<int32> date_of(Zone& zone, Timestamp time) {
    if (!is_in_fast_range(time)) return kDecline;
    return static_cast<int32>(floor_divide(zone.to_local(time), USECS_PER_DAY));
}

Result<int64> time_of_day(Zone& zone, Timestamp time) {
    if (!is_in_fast_range(time)) return kDecline;
    return floor_modulo(zone.to_local(time), USECS_PER_DAY);
}

Result<Timestamp> midnight_of(Zone& zone, int32 date) {
    if (!is_near_date(date)) return kDecline;
    return zone.to_utc(date * USECS_PER_DAY);
}

template <bool kHasZone, auto kConvert, class From = Timestamp>
struct Cast {
    Zone zone;

    static std::optional<Cast> prepare(const Constants& /*constants*/) {
        return form_with<Cast>(zone_of_type<kHasZone>());
    }
    auto operator()(From time) { return kConvert(zone, time); }
};

template <auto kConvert>
struct AtTimeZone {
    Zone zone;

    static std::optional<AtTimeZone> prepare(const Constants& constants) {
        return form_with<AtTimeZone>(Zone::named(constants[0]));
    }
    auto operator()(ConstantArgument /*zone*/, Timestamp time) { return kConvert(zone, time); }
};

constexpr Form kForms[] = {
    form<time_between>(F_TIMESTAMP_MI),
    form<time_between>(F_TIMESTAMPTZ_MI),
    form<time_of_day_between>(F_TIME_MI_TIME),
    form<days_between>(F_DATE_MI),
    form<add_days<1>>(F_DATE_PLI),
    form<add_days<-1>>(F_DATE_MII),
    form<add_to_date<1>>(F_DATE_PL_INTERVAL),
    form<add_to_date<-1>>(F_DATE_MI_INTERVAL),
    form<add_intervals<1>>(F_INTERVAL_PL),
    form<add_intervals<-1>>(F_INTERVAL_MI),
    form<AddInterval<false, 1>>(F_TIMESTAMP_PL_INTERVAL),
    form<AddInterval<false, -1>>(F_TIMESTAMP_MI_INTERVAL),
    form<AddInterval<true, 1>>(F_TIMESTAMPTZ_PL_INTERVAL),
    form<AddInterval<true, -1>>(F_TIMESTAMPTZ_MI_INTERVAL),
    form<from_unix_time>(F_TO_TIMESTAMP_FLOAT8),
    form<Cast<true, to_local>>(F_TIMESTAMP_TIMESTAMPTZ),
    form<Cast<true, to_utc>>(F_TIMESTAMPTZ_TIMESTAMP),
    form<Cast<false, date_of>>(F_DATE_TIMESTAMP),
    form<Cast<true, date_of>>(F_DATE_TIMESTAMPTZ),
    form<Cast<false, time_of_day>>(F_TIME_TIMESTAMP),
    form<Cast<true, time_of_day>>(F_TIME_TIMESTAMPTZ),
    form<Cast<false, midnight_of, int32>>(F_TIMESTAMP_DATE),
    form<Cast<true, midnight_of, int32>>(F_TIMESTAMPTZ_DATE),
    form<AtTimeZone<to_local>>(F_TIMEZONE_TEXT_TIMESTAMPTZ),
    form<AtTimeZone<to_utc>>(F_TIMEZONE_TEXT_TIMESTAMP),
};

}  // namespace

std::span<const Form> time_forms() {
    return kForms;
}

}  // namespace multiselect
