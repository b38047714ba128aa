// Fast forms (form.h) for date_trunc, date_bin, to_char, extract and date_part. These forms know
// nothing of weeks, months or years. Where a result depends on the calendar, a form only finds the
// row's local day and returns SameFor, so that the server computes the result once for each day.
#include "pg/batch/expressions/forms/calendar.h"

#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/forms/zone.h"

extern "C" {
#include <utils/builtins.h>
#include <utils/datetime.h>
}

namespace multiselect {
namespace {

// Returns the length of a DTK_* unit in microseconds, or nullopt if we do not handle the unit. All
// units longer than a day, and fields such as the day of the week, count as one day.
std::optional<int64> period_of_unit(std::optional<int> unit) {
    switch (unit.value_or(-1)) {
        case DTK_MILLISEC:
            return 1000;
        case DTK_SECOND:
            return USECS_PER_SEC;
        case DTK_MINUTE:
            return USECS_PER_MINUTE;
        case DTK_HOUR:
            return USECS_PER_HOUR;
        case DTK_DAY:
        case DTK_WEEK:
        case DTK_MONTH:
        case DTK_QUARTER:
        case DTK_YEAR:
        case DTK_DECADE:
        case DTK_CENTURY:
        case DTK_MILLENNIUM:
        case DTK_DOW:
        case DTK_ISODOW:
        case DTK_DOY:
        case DTK_ISOYEAR:
            return USECS_PER_DAY;
        default:
            return std::nullopt;
    }
}

SameFor same_for(const Periods::Period& period) {
    return {period.begin, period.number};
}

// --- Buckets

// Implements date_trunc for one unit and time zone.
class Truncation {
  public:
    static std::optional<Truncation> create(Datum unit, std::optional<Zone> zone) {
        const std::optional<int64> width = period_of_unit(unit_named(unit));
        if (!width || !zone) return std::nullopt;
        return Truncation(*zone, *width);
    }

    // For units shorter than a day, the server keeps the UTC offset of `time`, even if the clocks
    // have changed since the start of the unit. Period::uncut_begin does the same.
    Result<Timestamp> of(Timestamp time) {
        if (!is_in_fast_range(time)) return kDecline;
        const Periods::Period& period = periods_.of(time);
        if (by_days_) return same_for(period);
        return period.uncut_begin;
    }

  private:
    Truncation(Zone zone, int64 width) : periods_(zone, width), by_days_(width == USECS_PER_DAY) {}

    Periods periods_;
    bool by_days_;
};

template <bool kHasZone>
struct Truncate {
    Truncation truncation;

    static std::optional<Truncate> prepare(const Constants& constants) {
        return form_with<Truncate>(Truncation::create(constants[0], zone_of_type<kHasZone>()));
    }
    Result<Timestamp> operator()(ConstantArgument /*unit*/, Timestamp time) {
        return truncation.of(time);
    }
};

struct TruncateInZone {
    Truncation truncation;

    static std::optional<TruncateInZone> prepare(const Constants& constants) {
        return form_with<TruncateInZone>(
            Truncation::create(constants[0], Zone::named(constants[2])));
    }
    Result<Timestamp> operator()(ConstantArgument /*unit*/, Timestamp time,
                                 ConstantArgument /*zone*/) {
        return truncation.of(time);
    }
};

// Implements date_bin(stride, time, origin).
struct Bin {
    Periods periods;
    Timestamp origin;

    static std::optional<Bin> prepare(const Constants& constants) {
        const std::optional<int64> width = width_of(*DatumGetIntervalP(constants[0]));
        const Timestamp origin = DatumGetTimestamp(constants[2]);
        // The origin may be ten times as far away as is_in_fast_range() allows, because the year 1
        // is a popular choice.
        if (!width || !is_in_fast_range(origin / 10)) return std::nullopt;
        return Bin{{Zone(), *width, origin}, origin};
    }

    Result<Timestamp> operator()(ConstantArgument /*stride*/, Timestamp time,
                                 ConstantArgument /*origin*/) {
        if (!is_in_fast_range(time)) return kDecline;
        const Timestamp begin = periods.of(time).begin;
        // If a time before the origin is exactly at the start of a bin, older minor versions of the
        // server put it into the previous bin. So the server must decide.
        if (time == begin && time < origin) return kDecline;
        return begin;
    }
};

// Implements to_char(time, format). The form never builds the text itself. It returns SameFor, so
// the server formats one time for each period of the format's finest field.
template <bool kHasZone>
struct Format {
    Periods periods;

    static std::optional<Format> prepare(const Constants& constants) {
        const std::optional<Zone> zone = zone_of_type<kHasZone>();
        const int64 width = period_of_format(constants[1]);
        return zone && width >= USECS_PER_SEC ? std::optional(Format{{*zone, width}})
                                              : std::nullopt;
    }

    Result<Datum> operator()(Timestamp time, ConstantArgument /*format*/) {
        if (!is_in_fast_range(time)) return kDecline;
        return same_for(periods.of(time));
    }
};

// --- Fields. The result type Number is ShortNumeric for extract, and float8 for date_part.

template <class Number>
Number whole(int64 number) {
    if constexpr (std::is_same_v<Number, float8>)
        return static_cast<float8>(number);
    else
        return {number, 0};
}

template <class Number>
Number seconds(int64 microseconds) {
    if constexpr (std::is_same_v<Number, float8>)
        return static_cast<float8>(microseconds) / 1e6;
    else
        return {microseconds, 6};
}

// Returns the hour, minute, second or millisecond field of `time`, which is a time of day or the
// time part of an interval, in microseconds.
template <class Number>
Number clock_field(int unit, int64 time) {
    if (unit == DTK_HOUR) return whole<Number>(time / USECS_PER_HOUR);
    if (unit == DTK_MINUTE) return whole<Number>(time % USECS_PER_HOUR / USECS_PER_MINUTE);
    time %= USECS_PER_MINUTE;
    if constexpr (std::is_same_v<Number, float8>) {
        const auto whole_seconds = whole<float8>(time / USECS_PER_SEC);
        const auto rest = whole<float8>(time % USECS_PER_SEC);
        return unit == DTK_SECOND ? whole_seconds + rest / 1e6 : whole_seconds * 1e3 + rest / 1e3;
    } else {
        return {time, unit == DTK_SECOND ? 6 : 3};
    }
}

bool is_on_clock(int unit) {
    return unit == DTK_HOUR || unit == DTK_MINUTE || unit == DTK_SECOND || unit == DTK_MILLISEC;
}

template <class Number, bool kHasZone>
struct FieldOfTime {
    int unit;
    Zone zone;
    Periods days;

    static std::optional<FieldOfTime> prepare(const Constants& constants) {
        const std::optional<int> unit = unit_named(constants[0]);
        const std::optional<Zone> zone = unit == DTK_EPOCH ? Zone() : zone_of_type<kHasZone>();
        if (!zone || !unit || (*unit != DTK_EPOCH && !period_of_unit(unit))) return std::nullopt;
        return FieldOfTime{*unit, *zone, {*zone, USECS_PER_DAY}};
    }

    Result<Number> operator()(ConstantArgument /*field*/, Timestamp time) {
        if (!is_in_fast_range(time)) return kDecline;
        if (unit == DTK_EPOCH) return seconds<Number>(time - kUnixEpoch);
        if (!is_on_clock(unit)) return same_for(days.of(time));
        return clock_field<Number>(unit, floor_modulo(zone.to_local(time), USECS_PER_DAY));
    }
};

Result<ShortNumeric> field_of_date(ConstantArgument /*field*/, int32 date) {
    return SameFor{date, date};
}

template <class Number>
struct FieldOfInterval {
    int unit;

    static std::optional<FieldOfInterval> prepare(const Constants& constants) {
        const std::optional<int> unit = unit_named(constants[0]);
        if (!unit || (*unit != DTK_EPOCH && *unit != DTK_DAY && !is_on_clock(*unit)))
            return std::nullopt;
        return FieldOfInterval{*unit};
    }

    Result<Number> operator()(ConstantArgument /*field*/, Interval span) const {
        if (unit != DTK_EPOCH)
            return unit == DTK_DAY ? whole<Number>(span.day) : clock_field<Number>(unit, span.time);
        if (span.month != 0) return kDecline;
        if constexpr (std::is_same_v<Number, float8>) {
            return seconds<float8>(span.time) + whole<float8>(int64{span.day} * SECS_PER_DAY);
        } else {
            return ShortNumeric{int128{span.day} * USECS_PER_DAY + span.time, 6};
        }
    }
};

constexpr Form kForms[] = {
    form<Truncate<false>>(F_DATE_TRUNC_TEXT_TIMESTAMP),
    form<Truncate<true>>(F_DATE_TRUNC_TEXT_TIMESTAMPTZ),
    form<TruncateInZone>(F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT),
    form<Bin>(F_DATE_BIN_INTERVAL_TIMESTAMP_TIMESTAMP),
    form<Bin>(F_DATE_BIN_INTERVAL_TIMESTAMPTZ_TIMESTAMPTZ),
    form<Format<false>>(F_TO_CHAR_TIMESTAMP_TEXT),
    form<Format<true>>(F_TO_CHAR_TIMESTAMPTZ_TEXT),
    form<FieldOfTime<ShortNumeric, false>>(F_EXTRACT_TEXT_TIMESTAMP),
    form<FieldOfTime<ShortNumeric, true>>(F_EXTRACT_TEXT_TIMESTAMPTZ),
    form<FieldOfTime<float8, false>>(F_DATE_PART_TEXT_TIMESTAMP),
    form<FieldOfTime<float8, true>>(F_DATE_PART_TEXT_TIMESTAMPTZ),
    form<field_of_date>(F_EXTRACT_TEXT_DATE),
    form<FieldOfInterval<ShortNumeric>>(F_EXTRACT_TEXT_INTERVAL),
    form<FieldOfInterval<float8>>(F_DATE_PART_TEXT_INTERVAL),
};

}  // namespace

std::span<const Form> calendar_forms() {
    return kForms;
}

// date_trunc accepts only the names that DecodeUnits knows, while extract also tries DecodeSpecial.
// Of the latter's names we accept only 'epoch', for which date_trunc gets no form, and those whose
// period is a day, such as 'dow'. For those, the form of date_trunc calls the server, which raises
// its usual error.
std::optional<int> unit_named(Datum name) {
    int unit = 0;
    char* word = lower_case(name);
    int type = DecodeUnits(0, word, &unit);
    if (type == UNITS) return unit;
    if (type == UNKNOWN_FIELD) type = DecodeSpecial(0, word, &unit);
    const bool is_known =
        type == RESERV ? unit == DTK_EPOCH : type == UNITS && period_of_unit(unit) == USECS_PER_DAY;
    return is_known ? std::optional(unit) : std::nullopt;
}

// We search for the fields' names without parsing the format. Letters that only look like a field,
// as in quoted text, give a shorter period than necessary, which does not change any result.
int64 period_of_format(Datum format) {
    char* letters = TextDatumGetCString(format);
    for (char* letter = letters; *letter != '\0'; ++letter)
        *letter = static_cast<char>(pg_ascii_toupper(static_cast<unsigned char>(*letter)));
    const auto has = [&](auto... fields) {
        return ((std::strstr(letters, fields) != nullptr) || ...);
    };
    if (has("MS", "US", "FF")) return 1;
    if (has("SS")) return USECS_PER_SEC;
    if (has("MI")) return USECS_PER_MINUTE;
    return has("HH", "AM", "PM", "A.M.", "P.M.") ? USECS_PER_HOUR : USECS_PER_DAY;
}

std::optional<int64> width_of(const Interval& stride) {
    const int128 width = int128{stride.day} * USECS_PER_DAY + stride.time;
    if (stride.month != 0 || !is_in_fast_range(stride.time) || width <= 0 || width > kFastTimeLimit)
        return std::nullopt;
    return static_cast<int64>(width);
}

}  // namespace multiselect
