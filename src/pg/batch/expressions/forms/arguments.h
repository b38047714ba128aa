// Defines the C++ types that fast forms (form.h) take and return, and converts between those types
// and Datums. The loop in form.h does so for each row. Some accumulators and membership.cpp read
// their input in the same way.
#pragma once

#include "pg/batch/expressions/forms/json_reader.h"

extern "C" {
#include <datatype/timestamp.h>
#include <utils/timestamp.h>
}

namespace multiselect {

// Stands for an argument that must be a constant. It carries no value, because the form's prepare()
// has already read the constant.
struct ConstantArgument {};

// A text argument that the form will only parse as a number. In (doc->>'price')::float8, the jsonb
// field may be a number already. Then `number` is set instead of `text`, which saves printing and
// parsing it.
struct NumberText {
    std::string_view text;
    Maybe<ShortNumeric> number;
};

// A text result. Up to kMostCopiedBytes are copied to the row's Cell. A longer result is not
// copied, so it must point into one of the form's arguments.
struct Text {
    static constexpr size_t kMostCopiedBytes = sizeof(Cell) - VARHDRSZ;

    std::string_view bytes;
};

using Uuid = std::array<unsigned char, 16>;

// Returns false if the interval's months are at either limit of int32. That rules out the infinite
// intervals, which exist from PostgreSQL 17 on.
inline bool is_ordinary(const Interval& interval) {
    return interval.month != PG_INT32_MIN && interval.month != PG_INT32_MAX;
}

// Returns -1, 0 or 1 as `a` is less than, equal to or greater than `b`. std::less is unsafe here:
// it takes references, and would assume a stricter alignment than the server's int128 has.
inline int compare_wide(int128 a, int128 b) {
    return (a > b) - (a < b);
}

// Returns the length by which the server compares intervals: microseconds, with 30 days to a month.
inline int128 length_of(const Interval& span) {
    return int128{int64{span.month} * DAYS_PER_MONTH + span.day} * USECS_PER_DAY + span.time;
}

// Returns a + b, or a - b if kSign is -1. Returns nullopt on overflow.
template <int kSign>
Maybe<Interval> add_intervals(Interval a, Interval b) {
    Interval sum{};
    if (__builtin_add_overflow(a.time, kSign * int128{b.time}, &sum.time) ||
        __builtin_add_overflow(a.day, kSign * int64{b.day}, &sum.day) ||
        __builtin_add_overflow(a.month, kSign * int64{b.month}, &sum.month) || !is_ordinary(sum)) {
        return std::nullopt;
    }
    return sum;
}

// Converts a Datum, which may be an unpacked value, to the type T that a form takes. Returns
// nullopt if the row must be declined, for example because the value is compressed or stored out of
// line.
template <class T>
Maybe<T> read_argument(Datum value) {
    if constexpr (std::is_same_v<T, float4>) {
        return DatumGetFloat4(value);
    } else if constexpr (std::is_same_v<T, float8>) {
        return DatumGetFloat8(value);
    } else if constexpr (std::is_integral_v<T>) {
        return static_cast<T>(value);
    } else if constexpr (std::is_same_v<T, ConstantArgument>) {
        return ConstantArgument{};
    } else if constexpr (std::is_same_v<T, Uuid>) {
        return *reinterpret_cast<const Uuid*>(DatumGetPointer(value));
    } else if constexpr (std::is_same_v<T, Interval>) {
        const Interval& stored = *DatumGetIntervalP(value);
        const Interval interval{stored.time, stored.day, stored.month};
        return is_ordinary(interval) ? Maybe(interval) : std::nullopt;
    } else if constexpr (std::is_same_v<T, ShortNumeric>) {
        const Cell* cell = Cell::of(value, Cell::kNumeric);
        if (cell != nullptr) return cell->numeric();
        return read_numeric(value);
    } else if constexpr (std::is_same_v<T, Json>) {
        if (const Cell* cell = Cell::of(value, Cell::kJson)) return cell->json();
        const Maybe<std::string_view> stored = plain_bytes(value);
        return stored ? Maybe(json_in(*stored)) : std::nullopt;
    } else if constexpr (std::is_same_v<T, NumberText>) {
        if (const Cell* cell = Cell::of(value, Cell::kJsonText)) {
            if (const Maybe<ShortNumeric> number = number_in(cell->json()))
                return NumberText{{}, number};
        }
        const Maybe<std::string_view> text = read_argument<std::string_view>(value);
        return text ? Maybe(NumberText{*text, {}}) : std::nullopt;
    } else {
        static_assert(std::is_same_v<T, std::string_view>);
        const Cell* cell = Cell::of(value, Cell::kJsonText);
        return cell != nullptr && cell->json().type == JENTRY_ISSTRING ? cell->json().bytes
                                                                       : plain_bytes(value);
    }
}

// Whether write_result() may return an unpacked value (unpacked_values.h) for a result of type T.
template <class T>
constexpr bool kIsUnpacked = std::is_same_v<T, ShortNumeric> || std::is_same_v<T, Json> ||
                             std::is_same_v<T, JsonText> || std::is_same_v<T, Text>;

// Converts a form's result to a Datum. An arithmetic type is passed by value and does not touch
// `cells`. Any other type is stored in cells[row].
template <class T>
Datum write_result(const T& result, Cell* cells, size_t row) {
    if constexpr (std::is_same_v<T, float4>) {
        return Float4GetDatum(result);
    } else if constexpr (std::is_same_v<T, float8>) {
        return Float8GetDatum(result);
    } else if constexpr (std::is_integral_v<T>) {
        return static_cast<Datum>(result);
    } else if constexpr (std::is_same_v<T, Interval>) {
        const auto* stored = new (&cells[row]) Interval{result.time, result.day, result.month};
        return PointerGetDatum(stored);
    } else if constexpr (std::is_same_v<T, ShortNumeric>) {
        return cells[row].store(Cell::kNumeric, result.scale, static_cast<uint64>(result.digits),
                                static_cast<uint64>(result.digits >> 64));
    } else if constexpr (std::is_same_v<T, Json>) {
        return cells[row].store(Cell::kJson, result);
    } else if constexpr (std::is_same_v<T, Text>) {
        if (result.bytes.size() <= Text::kMostCopiedBytes)
            return make_text(result.bytes, &cells[row]);
        return cells[row].store(Cell::kJsonText, Json{JENTRY_ISSTRING, result.bytes});
    } else {
        return cells[row].store(Cell::kJsonText, result.json);
    }
}

}  // namespace multiselect
