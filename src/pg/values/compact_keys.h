// Keys of 64 bits for the numerics and intervals that most tables have. A group collects these for
// as long as all its values have one, and records from then on.
//
// They sort as the values do, and the values come back bit for bit: equal values that print
// differently have neighbouring keys.
#pragma once

#include "pg/values/short_numeric.h"

extern "C" {
#include <datatype/timestamp.h>
}

namespace multiselect {

// From the highest bits: the sign, the power of the first digit, sixteen digits from there, and the
// scale.
struct NumericKey {
    static constexpr int kDigits = 16;
    static constexpr int64 kScales = 24;
    static constexpr int kLeastLength =
        -22;  // of the part before the point, or less the zeros after it
    static constexpr int kMostLength = 14;
    static constexpr auto kLeastMantissa = static_cast<int64>(ten_to(kDigits - 1));
    static constexpr int64 kMantissas = 9 * kLeastMantissa;

    static Maybe<int64> encode(ShortNumeric number) {
        if (number.scale >= kScales) return std::nullopt;
        if (number.digits == 0) return number.scale;
        const Magnitude magnitude = number.magnitude();
        const int digits = digits_in(magnitude);
        const int length = digits - number.scale;
        if (length > kMostLength) return std::nullopt;
        const auto mantissa =
            likely(digits <= kDigits)
                ? static_cast<uint64>(magnitude) * static_cast<uint64>(ten_to(kDigits - digits))
                : static_cast<uint64>(magnitude / ten_to(digits - kDigits));
        if (digits > kDigits && mantissa * ten_to(digits - kDigits) != magnitude)
            return std::nullopt;
        const int64 rank = (length - kLeastLength) * kMantissas + static_cast<int64>(mantissa) -
                           kLeastMantissa + 1;
        return (number.digits < 0 ? -rank : rank) * kScales + number.scale;
    }

    static ShortNumeric decode(int64 key) {
        const auto scale = static_cast<int>((key % kScales + kScales) % kScales);
        const int64 rank = std::abs((key - scale) / kScales);
        if (rank == 0) return {0, scale};
        const auto mantissa =
            Magnitude{static_cast<uint64>((rank - 1) % kMantissas + kLeastMantissa)};
        const int digits = static_cast<int>((rank - 1) / kMantissas) + kLeastLength + scale;
        return ShortNumeric::of(key < 0,
                                digits <= kDigits ? mantissa / ten_to(kDigits - digits)
                                                  : mantissa * ten_to(digits - kDigits),
                                scale);
    }
};

// Twice its microseconds, and one more if its whole days are kept as days, as in a difference of
// times.
struct IntervalKey {
    static constexpr int64 kForms = 2;

    static Maybe<int64> encode(const Interval& interval) {
        const int128 length = int128{interval.day} * USECS_PER_DAY + interval.time;
        if (interval.month != 0 || length < PG_INT64_MIN / 2 || length > PG_INT64_MAX / 2)
            return std::nullopt;
        const auto microseconds = static_cast<int64>(length);
        if (interval.day == 0) return 2 * microseconds;
        return interval.day == microseconds / USECS_PER_DAY ? Maybe(2 * microseconds + 1)
                                                            : std::nullopt;
    }

    static Interval decode(int64 key) {
        const int64 length = key >> 1;
        if ((key & 1) == 0) return {length, 0, 0};
        return {length % USECS_PER_DAY, static_cast<int32>(length / USECS_PER_DAY), 0};
    }
};

}  // namespace multiselect
