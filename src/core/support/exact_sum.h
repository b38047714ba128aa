// A sum of doubles without rounding, so that it does not depend on their order.
//
// Every finite double is a whole multiple of 2^-1074. The sum is that multiple, as a long integer.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <compare>
#include <cstdint>

namespace funnel {

// mantissa * 2^(shift - 1074)
struct DoubleParts {
    uint64_t mantissa;
    size_t shift;
};

inline DoubleParts split_double(double number) {
    const auto bits = std::bit_cast<uint64_t>(number);
    const uint64_t exponent = bits >> 52 & 0x7FF;
    const uint64_t is_normal = exponent != 0;
    return {(bits & ((uint64_t{1} << 52) - 1)) | is_normal << 52, exponent - is_normal};
}

// numerator / 2^shift, which is midway between a double and the one before it.
struct RoundingBoundary {
    uint64_t numerator;
    size_t shift;
    bool rounds_up;  // whether a number right on it does, as ties go to the even double
};

// For a fraction between 0 and 1.
inline RoundingBoundary boundary_below(double fraction) {
    const auto [mantissa, shift] = split_double(fraction);
    // Below a power of two, the doubles are twice as dense.
    const bool is_power = mantissa == uint64_t{1} << 52 && shift > 0;
    return {4 * mantissa - (is_power ? 1 : 2), 1074 + 2 - shift, mantissa % 2 == 0};
}

class ExactSum {
  public:
    // Adds the magnitude of a finite number.
    void add(double number) {
        const auto [mantissa, shift] = split_double(number);
        add_at(shift / 64, Wide{mantissa} << shift % 64);
    }

    void add(const ExactSum& other) {
        Wide carry = 0;
        for (size_t i = 0; i < kWords; ++i, carry >>= 64) {
            carry += Wide{words_[i]} + other.words_[i];
            words_[i] = static_cast<uint64_t>(carry);
        }
    }

    // `other` must not be larger.
    void subtract(const ExactSum& other) {
        Wide borrow = 0;
        for (size_t i = 0; i < kWords; ++i) {
            const Wide difference = Wide{words_[i]} - other.words_[i] - borrow;
            words_[i] = static_cast<uint64_t>(difference);
            borrow = difference >> 127;
        }
    }

    void multiply(uint64_t factor) {
        Wide carry = 0;
        for (uint64_t& word : words_) {
            carry = (carry >> 64) + Wide{word} * factor;
            word = static_cast<uint64_t>(carry);
        }
    }

    bool operator==(const ExactSum&) const = default;
    std::strong_ordering operator<=>(const ExactSum& other) const {
        return std::lexicographical_compare_three_way(words_.rbegin(), words_.rend(),
                                                      other.words_.rbegin(), other.words_.rend());
    }

    // The quotient, rounded once, to the nearest double and ties to even.
    double divided_by(uint64_t divisor) const {
        // Two more bits, so that even the smallest quotient has some to be rounded by.
        ExactSum quotient = *this;
        quotient.multiply(4);
        Wide remainder = 0;
        for (size_t i = quotient.bit_width() / 64 + 1; i-- > 0;) {
            remainder = remainder << 64 | quotient.words_[i];
            quotient.words_[i] = static_cast<uint64_t>(remainder / divisor);
            remainder %= divisor;
        }
        const size_t dropped = std::max<size_t>(quotient.bit_width(), 55) - 55;
        const bool inexact = quotient.shift_right(dropped) || remainder != 0;
        const uint64_t bits = quotient.words_[0];
        const bool rounds_up = (bits & 2) != 0 && (inexact || (bits & 5) != 0);
        return std::ldexp(static_cast<double>((bits >> 2) + rounds_up),
                          static_cast<int>(dropped) - 1074);
    }

    // The least part of this sum whose share, rounded as above, is at least `fraction`. It is never
    // nothing, and for 1 it is all.
    ExactSum least_part(double fraction) const {
        if (fraction >= 1) return *this;
        ExactSum part;
        bool must_exceed = true;
        if (fraction > 0) {
            const RoundingBoundary boundary = boundary_below(fraction);
            part = *this;
            part.multiply(boundary.numerator);
            must_exceed = part.shift_right(boundary.shift) || !boundary.rounds_up;
        }
        if (must_exceed) part.add_at(0, 1);
        return part;
    }

    // To a few digits. `whole` must not be smaller, nor zero.
    double share_of(ExactSum whole) const {
        ExactSum part = *this;
        const size_t dropped = std::max<size_t>(whole.bit_width(), 64) - 64;
        part.shift_right(dropped);
        whole.shift_right(dropped);
        return static_cast<double>(part.words_[0]) / static_cast<double>(whole.words_[0]);
    }

  private:
    using Wide = unsigned __int128;
    // 2098 bits for a double, 63 for their number, and 55 for a factor.
    static constexpr size_t kWords = 35;

    void add_at(size_t word, Wide amount) {
        const Wide sum = (Wide{words_[word + 1]} << 64 | words_[word]) + amount;
        words_[word] = static_cast<uint64_t>(sum);
        words_[word + 1] = static_cast<uint64_t>(sum >> 64);
        // The last word never overflows, so the carry stops there at the latest.
        if (sum < amount) [[unlikely]] {
            for (word += 2; ++words_[word] == 0;) ++word;
        }
    }

    size_t bit_width() const {
        size_t i = kWords - 1;
        while (i > 0 && words_[i] == 0) --i;
        return 64 * i + static_cast<size_t>(std::bit_width(words_[i]));
    }

    // Returns whether any bit was lost.
    bool shift_right(size_t bits) {
        const size_t skipped = bits / 64;
        bool lost = (words_[skipped] & ((uint64_t{1} << bits % 64) - 1)) != 0;
        for (size_t i = 0; i < skipped; ++i) lost |= words_[i] != 0;
        const auto word = [&](size_t i) { return i < kWords ? words_[i] : 0; };
        for (size_t i = 0; i < kWords; ++i) {
            words_[i] = static_cast<uint64_t>(
                (Wide{word(i + skipped + 1)} << 64 | word(i + skipped)) >> bits % 64);
        }
        return lost;
    }

    std::array<uint64_t, kWords> words_{};
};

}  // namespace funnel
