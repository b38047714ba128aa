// A numeric of up to 37 digits as an integer and a scale, and its stored form.
//
// That form is private to the server's numeric.c, but pg_upgrade keeps it. No other file reads it.
#pragma once

#include "pg/server.h"
#include "pg/values/maybe.h"

namespace multiselect {

// The server's uint128 has an attribute, which a template's argument cannot.
using Magnitude = unsigned __int128;

constexpr int kMostShortDigits = 37;

constexpr auto kPowersOfTen = [] {
    std::array<Magnitude, kMostShortDigits + 2> powers{1};
    for (size_t i = 1; i < powers.size(); ++i) powers[i] = 10 * powers[i - 1];
    return powers;
}();

// Up to kMostShortDigits + 1.
constexpr Magnitude ten_to(int exponent) {
    return kPowersOfTen[static_cast<size_t>(exponent)];
}

constexpr int bits_in(Magnitude number) {
    const auto high = static_cast<uint64>(number >> 64);
    return static_cast<int>(high != 0 ? 64 + std::bit_width(high)
                                      : std::bit_width(static_cast<uint64>(number)));
}

// None for zero. The factor is just above log10(2).
constexpr int digits_in(Magnitude number) {
    const int estimate = bits_in(number) * 1233 >> 12;
    return estimate + (number >= ten_to(estimate));
}

// Most numbers fit a word, whose division is much the quicker.
constexpr Magnitude quotient_of(Magnitude dividend, Magnitude divisor) {
    if ((dividend | divisor) >> 64 != 0) return dividend / divisor;
    return static_cast<uint64>(dividend) / static_cast<uint64>(divisor);
}

// digits / 10^scale, where the scale is the number of decimals that are shown. Both have at most
// kMostShortDigits digits.
struct ShortNumeric {
    int128 digits = 0;
    int scale = 0;

    Magnitude magnitude() const { return static_cast<Magnitude>(digits < 0 ? -digits : digits); }
    bool operator==(const ShortNumeric&) const = default;

    static ShortNumeric of(bool negative, Magnitude magnitude, int scale) {
        return {negative ? -static_cast<int128>(magnitude) : static_cast<int128>(magnitude), scale};
    }
};

// The stored form is a word with the sign, the scale and the power of the first digit, and then
// digits in base 10,000 without leading or trailing zeros. Very large or fine numbers, NaN and the
// infinities have other first words.
struct StoredNumeric {
    static constexpr int kFormMask = 0xC000;
    static constexpr int kShortForm = 0x8000;
    static constexpr int kNegative = 0x2000;
    static constexpr int kScaleShift = 7;
    static constexpr int kScaleMask = 0x3F << kScaleShift;
    static constexpr int kPowerMask = 0x7F;
    static constexpr size_t kMostBytes = VARHDRSZ + 2 + 2 * 11;

    static int word_at(const char* bytes, int index) {
        uint16 word = 0;
        std::memcpy(&word, bytes + 2 * index, sizeof(word));
        return word;
    }
    static int power_in(int first_word) { return ((first_word & kPowerMask) ^ 0x40) - 0x40; }
};

// What follows a numeric's length, at any alignment. None if it is not short.
inline Maybe<ShortNumeric> read_numeric(std::string_view stored) {
    using Stored = StoredNumeric;
    const int first = Stored::word_at(stored.data(), 0);
    const int count = static_cast<int>(stored.size() / 2) - 1;
    const int scale = (first & Stored::kScaleMask) >> Stored::kScaleShift;
    const int power = Stored::power_in(first);
    if ((first & Stored::kFormMask) != Stored::kShortForm ||
        scale + 4 * std::max(power + 1, 0) > kMostShortDigits)
        return std::nullopt;
    if (count == 0) return ShortNumeric{0, scale};
    // The last digit's place, in units of the scale. Its decimals past the scale are zeros.
    const int place = 4 * (power + 1 - count) + scale;
    if (place < -3) return std::nullopt;
    const auto add_up = [&]<class Sum>(Sum leading) {
        for (int i = 1; i < count; ++i)
            leading = 10000 * leading + static_cast<unsigned>(Stored::word_at(stored.data(), i));
        const auto last = static_cast<unsigned>(Stored::word_at(stored.data(), count));
        if (place >= 0) return (10000 * leading + last) * static_cast<Sum>(ten_to(place));
        const auto factor = static_cast<unsigned>(ten_to(4 + place));
        return leading * factor + last * factor / 10000;
    };
    const bool fits_word = scale + 4 * (power + 1) <= 18;
    return ShortNumeric::of((first & Stored::kNegative) != 0,
                            likely(fits_word) ? add_up(uint64{0}) : add_up(Magnitude{0}), scale);
}

// Of a value of variable length. None if it is compressed or lies elsewhere.
inline Maybe<std::string_view> plain_bytes(Datum value) {
    const auto* stored = DatumGetPointer(value);
    if (unlikely(VARATT_IS_EXTERNAL(stored) || VARATT_IS_COMPRESSED(stored))) return std::nullopt;
    return std::string_view(VARDATA_ANY(stored), VARSIZE_ANY_EXHDR(stored));
}

inline Maybe<ShortNumeric> read_numeric(Datum value) {
    const Maybe<std::string_view> stored = plain_bytes(value);
    return stored ? read_numeric(*stored) : std::nullopt;
}

// Into StoredNumeric::kMostBytes, aligned for a numeric.
Datum write_numeric(ShortNumeric number, void* memory);
// Into the current memory context.
inline Datum make_numeric(ShortNumeric number) {
    return write_numeric(number, palloc(StoredNumeric::kMostBytes));
}

// What equal numerics have in common, whatever their scales.
struct NumericEssence {
    int sign_and_power;
    std::string_view digits;
};

NumericEssence essence_of_numeric(std::string_view stored);

}  // namespace multiselect
