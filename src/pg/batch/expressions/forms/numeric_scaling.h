// Changes the scale (the number of decimals) of a ShortNumeric, with rounding and overflow checks.
// The fast forms for numeric arithmetic, comparisons and casts use it, and so do the accumulators
// for sum, min and max.
#pragma once

#include "pg/values/short_numeric.h"

namespace multiselect {

// Returns a * b, or nullopt if the product has more than kMostShortDigits digits.
inline Maybe<Magnitude> short_product(Magnitude a, Magnitude b) {
    if ((a | b) >> 64 != 0 && bits_in(a) + bits_in(b) > 128) return std::nullopt;
    return a * b < ten_to(kMostShortDigits) ? Maybe(a * b) : std::nullopt;
}

enum class Rounding : uint8_t { kNearest, kTowardsZero, kDown, kUp };

// Returns the magnitude of the rounded quotient, whose sign is given by `negative`.
// Rounding::kNearest rounds halves away from zero.
inline Magnitude rounded_quotient(bool negative, Magnitude dividend, Magnitude divisor,
                                  Rounding rounding) {
    const bool outwards = rounding == (negative ? Rounding::kDown : Rounding::kUp);
    const Magnitude added = rounding == Rounding::kNearest ? divisor / 2
                            : outwards                     ? divisor - 1
                                                           : 0;
    return quotient_of(dividend + added, divisor);
}

// Returns `number` rounded or padded to `scale` decimals. Returns nullopt if `scale` is negative,
// or if the result does not fit a ShortNumeric.
inline Maybe<ShortNumeric> with_scale(ShortNumeric number, int scale,
                                      Rounding rounding = Rounding::kNearest) {
    if (scale == number.scale) return number;
    if (scale < 0 || scale > kMostShortDigits) return std::nullopt;
    const bool negative = number.digits < 0;
    const Maybe<Magnitude> magnitude =
        scale > number.scale ? short_product(number.magnitude(), ten_to(scale - number.scale))
                             : rounded_quotient(negative, number.magnitude(),
                                                ten_to(number.scale - scale), rounding);
    if (!magnitude) return std::nullopt;
    return ShortNumeric::of(negative, *magnitude, scale);
}

// Gives `a` and `b` the larger of their two scales, so that their digits can be added or compared.
// Returns false if one of them would no longer fit a ShortNumeric.
inline bool align_scales(ShortNumeric& a, ShortNumeric& b) {
    const auto raise = [](ShortNumeric& coarser, int scale) {
        const Maybe<ShortNumeric> finer = with_scale(coarser, scale);
        if (finer) coarser = *finer;
        return static_cast<bool>(finer);
    };
    return a.scale < b.scale ? raise(a, b.scale) : raise(b, a.scale);
}

}  // namespace multiselect
