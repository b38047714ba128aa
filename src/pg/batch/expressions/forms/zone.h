// Local time without a calendar computation for each row.
#pragma once

#include "pg/server.h"

extern "C" {
#include <datatype/timestamp.h>
#include <pgtime.h>
}

namespace multiselect {

// About 1700 to 2300. Nothing that is computed from such a time overflows.
constexpr Timestamp kFurthestTime = 300 * 365 * USECS_PER_DAY;
constexpr Timestamp kUnixEpoch = (UNIX_EPOCH_JDATE - POSTGRES_EPOCH_JDATE) * USECS_PER_DAY;

inline bool is_near(Timestamp time) {
    return time > -kFurthestTime && time < kFurthestTime;
}

// Of a division that rounds down. The divisor is positive.
constexpr int64 remainder_of(int64 dividend, int64 divisor) {
    const int64 remainder = dividend % divisor;
    return remainder < 0 ? remainder + divisor : remainder;
}

constexpr int64 whole_times(int64 dividend, int64 divisor) {
    return dividend / divisor - (dividend % divisor < 0);
}

// Of a text, for looking it up as a unit or an abbreviation.
char* lower_case(Datum name);

// All times that it takes must be near.
class Zone {
  public:
    // A stretch of time in which the clocks do not change.
    struct Span {
        Timestamp begin;
        Timestamp end;
        int64 offset;  // of local time, in microseconds
    };

    // One whose offset never changes. That is how a timestamp without a zone behaves.
    explicit Zone(int64 offset = 0) : latest_{PG_INT64_MIN, PG_INT64_MAX, offset} {}
    // None for a zone that counts leap seconds, or is more than a day from UTC.
    static std::optional<Zone> of(pg_tz* rules);
    // Also none if the server would not know the name, or it is an abbreviation whose meaning has
    // changed.
    static std::optional<Zone> named(Datum name);

    const Span& span_of(TimestampTz time) {
        if (unlikely(time < latest_.begin || time >= latest_.end))
            latest_ = find_span(spans_, time);
        return latest_;
    }
    Timestamp to_local(TimestampTz time) { return time + span_of(time).offset; }

    TimestampTz to_utc(Timestamp local) {
        // Near a change, a local time may not exist, or do so twice.
        constexpr int64 kMargin = 3 * USECS_PER_DAY;
        const Span& span = span_of(local);
        if (local - kMargin > span.begin && local + kMargin < span.end) return local - span.offset;
        if (local != hard_local_) hard_utc_ = resolve(rules_, hard_local_ = local);
        return hard_utc_;
    }

  private:
    static Span find_span(std::span<const Span> spans, TimestampTz time);
    static TimestampTz resolve(pg_tz* rules, Timestamp local);

    Span latest_;
    pg_tz* rules_ = nullptr;
    std::span<const Span> spans_;
    Timestamp hard_local_ = PG_INT64_MIN;
    TimestampTz hard_utc_ = 0;
};

// Divides local time into equal periods, and cuts those again where the clocks change.
class Periods {
  public:
    struct Period {
        TimestampTz begin = 0;
        TimestampTz end = 0;
        TimestampTz uncut_begin = 0;  // by the offset that it has
        int64 number = 0;
    };

    // A period starts at the origin, which is a local time.
    Periods(Zone zone, int64 width, Timestamp origin = 0)
        : zone_(zone), width_(width), origin_(origin) {}

    const Period& of(TimestampTz time) {
        if (time >= latest_.begin && time < latest_.end) return latest_;
        const Zone::Span& span = zone_.span_of(time);
        const int64 number = whole_times(time + span.offset - origin_, width_);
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

// The zone in which the server reads a timestamp with a zone, or one without.
template <bool kHasZone>
std::optional<Zone> zone_of_type() {
    return kHasZone ? Zone::of(session_timezone) : Zone();
}

}  // namespace multiselect
