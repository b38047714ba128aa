// Converts between UTC and local time without a calendar computation for each row. A Zone lists the
// stretches of time in which its UTC offset is constant, so a conversion is usually a range check
// and an addition. The fast forms for dates and times use it.
#pragma once

#include "pg/server.h"

extern "C" {
#include <datatype/timestamp.h>
#include <pgtime.h>
}

namespace multiselect {

// The fast forms handle times within this distance of the server's epoch (2000-01-01), which means
// the years from about 1700 to 2300. Nothing that they compute from such a time overflows.
// is_in_fast_range() tests for this range.
constexpr Timestamp kFastTimeLimit = 300 * 365 * USECS_PER_DAY;
constexpr Timestamp kUnixEpoch = (UNIX_EPOCH_JDATE - POSTGRES_EPOCH_JDATE) * USECS_PER_DAY;

inline bool is_in_fast_range(Timestamp time) {
    return time > -kFastTimeLimit && time < kFastTimeLimit;
}

// floor_modulo() and floor_divide() return the remainder and the quotient of a division that rounds
// down, rather than towards zero. The divisor must be positive.
constexpr int64 floor_modulo(int64 dividend, int64 divisor) {
    const int64 remainder = dividend % divisor;
    return remainder < 0 ? remainder + divisor : remainder;
}

constexpr int64 floor_divide(int64 dividend, int64 divisor) {
    return dividend / divisor - (dividend % divisor < 0);
}

// Returns a text Datum as a C string in lower case, which is how the server looks up units and time
// zone abbreviations.
char* lower_case(Datum name);

// A time zone. Every time that is passed to its methods must satisfy is_in_fast_range().
class Zone {
  public:
    // A stretch of time in which the clocks do not change.
    struct Span {
        Timestamp begin;
        Timestamp end;
        int64 offset;  // local time minus UTC, in microseconds
    };

    // Makes a zone whose offset never changes. With an offset of 0, it serves for timestamp without
    // time zone.
    explicit Zone(int64 offset = 0) : latest_{PG_INT64_MIN, PG_INT64_MAX, offset} {}
    // Returns nullopt if the zone counts leap seconds, or is more than a day from UTC.
    static std::optional<Zone> of(pg_tz* rules);
    // Looks up a zone by its name or abbreviation, as AT TIME ZONE does. Returns nullopt where of()
    // does, and also if the server does not know the name, or if it is an abbreviation whose offset
    // has changed over the years.
    static std::optional<Zone> named(Datum name);

    const Span& span_of(TimestampTz time) {
        if (unlikely(time < latest_.begin || time >= latest_.end))
            latest_ = find_span(spans_, time);
        return latest_;
    }
    Timestamp to_local(TimestampTz time) { return time + span_of(time).offset; }

    TimestampTz to_utc(Timestamp local) {
        // Near a change of the clocks, a local time may not exist or may occur twice. There we let
        // the server decide, and cache its latest answer.
        constexpr int64 kMargin = 3 * USECS_PER_DAY;
        const Span& span = span_of(local);
        if (local - kMargin > span.begin && local + kMargin < span.end) return local - span.offset;
        if (local != cached_local_) cached_utc_ = resolve(rules_, cached_local_ = local);
        return cached_utc_;
    }

  private:
    static Span find_span(std::span<const Span> spans, TimestampTz time);
    static TimestampTz resolve(pg_tz* rules, Timestamp local);

    Span latest_;
    pg_tz* rules_ = nullptr;
    std::span<const Span> spans_;
    Timestamp cached_local_ = PG_INT64_MIN;
    TimestampTz cached_utc_ = 0;
};

// Divides local time into periods of equal width, such as hours or days. A period in which the
// clocks change is cut in two at the change, so that each Period has a single UTC offset.
class Periods {
  public:
    struct Period {
        TimestampTz begin = 0;
        TimestampTz end = 0;
        // Where the period would begin if its UTC offset had applied all along.
        TimestampTz uncut_begin = 0;
        int64 number = 0;  // counts periods from the origin
    };

    // `origin` is a local time at which one of the periods starts. `width` is in microseconds.
    Periods(Zone zone, int64 width, Timestamp origin = 0)
        : zone_(zone), width_(width), origin_(origin) {}

    const Period& of(TimestampTz time) {
        if (time >= latest_.begin && time < latest_.end) return latest_;
        const Zone::Span& span = zone_.span_of(time);
        const int64 number = floor_divide(time + span.offset - origin_, width_);
        const TimestampTz start = origin_ + number * width_ - span.offset;
        return latest_ = {std::max(start, span.begin), std::min(start + width_, span.end), start,
                          number};
    }

  private:
    Zone zone_;
    int64 width_;
    Timestamp origin_;
    Period latest_;
};

// Returns the zone in which the server interprets a value: the session's time zone for timestamptz
// (kHasZone), and a fixed offset of 0 for timestamp.
template <bool kHasZone>
std::optional<Zone> zone_of_type() {
    return kHasZone ? Zone::of(session_timezone) : Zone();
}

}  // namespace multiselect
