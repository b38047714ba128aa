// Streams of bits, and numbers packed into them. Bits fill each byte from its lowest, and a number
// of fixed width has its lowest bit first.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "pg/values/bytes.h"

namespace multiselect {

// Zero, minus one, one, minus two and so on become 0, 1, 2, 3.
constexpr uint64_t fold_sign(int64_t number) {
    return static_cast<uint64_t>(number) << 1 ^ static_cast<uint64_t>(number >> 63);
}

constexpr int64_t unfold_sign(uint64_t folded) {
    return static_cast<int64_t>(folded >> 1 ^ (0 - (folded & 1)));
}

// Past the end it reads zeros, and has failed.
class BitReader {
  public:
    // What peek is certain to have.
    static constexpr int kPeekBits = 57;

    explicit BitReader(Bytes bytes = {}) : bytes_(bytes) {}

    bool has_failed() const { return position_ > 8 * bytes_.size(); }
    void fail() { position_ = 8 * bytes_.size() + 1; }
    // Whether nothing is left but the zeros that fill the last byte.
    bool is_at_end() const {
        return !has_failed() && 8 * bytes_.size() - position_ < 8 && peek() == 0;
    }

    uint64_t peek() const {
        const size_t first = position_ / 8;
        uint64_t word = 0;
        if (std::endian::native == std::endian::little && first + 8 <= bytes_.size()) [[likely]] {
            std::memcpy(&word, bytes_.data() + first, 8);
        } else {
            for (size_t i = 0; i < 8 && first + i < bytes_.size(); ++i)
                word |= static_cast<uint64_t>(bytes_[first + i]) << 8 * i;
        }
        return word >> position_ % 8;
    }

    void skip(size_t bits) { position_ += bits; }

    // Up to 63.
    uint64_t read(int bits) {
        if (bits > kPeekBits) [[unlikely]] {
            const uint64_t low = read(32);
            return low | read(bits - 32) << 32;
        }
        const uint64_t number = peek() & ((uint64_t{1} << bits) - 1);
        skip(static_cast<size_t>(bits));
        return number;
    }

  private:
    Bytes bytes_;
    size_t position_ = 0;
};

// Passes whole bytes to `output`, a few at a time.
template <class Output>
class BitWriter {
  public:
    explicit BitWriter(Output output) : output_(output) {}

    // Up to 63 bits. The number must have no others.
    void write(uint64_t number, int bits) {
        pending_ |= number << count_;
        count_ += bits;
        if (count_ < 64) return;
        emit(8);
        count_ -= 64;
        pending_ = count_ == 0 ? 0 : number >> (bits - count_);
    }

    void finish() { emit(static_cast<size_t>(count_ + 7) / 8); }

  private:
    void emit(size_t size) {
        std::byte bytes[8];
        for (size_t i = 0; i < 8; ++i) bytes[i] = static_cast<std::byte>(pending_ >> 8 * i);
        output_(Bytes(bytes, size));
    }

    Output output_;
    uint64_t pending_ = 0;
    int count_ = 0;
};

// How the width of a number differs from that of the one before, and the bits that say so.
struct Change {
    int16_t width;
    uint16_t bits;
};

// No change starts with more than seven zeros; with eight, the width is out of range.
constexpr Change change_in(uint64_t word) {
    const int zeros = std::countr_zero(word | 1U << 8);
    const uint64_t highest = uint64_t{1} << zeros;
    return {
        static_cast<int16_t>(unfold_sign((highest | (word >> (zeros + 1) & (highest - 1))) - 1)),
        static_cast<uint16_t>(2 * zeros + 1)};
}

// By their first byte, which holds most of them whole.
inline constexpr auto kShortChanges = [] {
    std::array<Change, 256> changes{};
    for (size_t byte = 0; byte < changes.size(); ++byte) changes[byte] = change_in(byte);
    return changes;
}();

// A series of numbers, in which each takes few bits beyond its own if it is about as large as the
// one before. First comes the change of its width in Elias's gamma code, and then its bits but the
// highest.
class PackedNumbers {
  public:
    template <class Writer>
    void write(Writer& bits, uint64_t number) {
        const auto width = static_cast<int>(std::bit_width(number));
        const uint64_t change = fold_sign(width - width_) + 1;
        const int zeros = static_cast<int>(std::bit_width(change)) - 1;
        bits.write(((change - std::bit_floor(change)) << 1 | 1) << zeros, 2 * zeros + 1);
        if (width > 1) bits.write(number - std::bit_floor(number), width - 1);
        width_ = width;
    }

    uint64_t read(BitReader& bits) {
        const uint64_t word = bits.peek();
        Change change = kShortChanges[word & 0xFF];
        if (change.bits > 8) [[unlikely]]
            change = change_in(word);
        const int width = width_ + change.width;
        bits.skip(change.bits);
        if (width < 0 || width > 64) [[unlikely]] {
            bits.fail();
            return 0;
        }
        width_ = width;
        const int stored = width - (width > 0);
        const uint64_t highest = static_cast<uint64_t>(width > 0) << stored;
        if (change.bits + stored > BitReader::kPeekBits) [[unlikely]]
            return highest | bits.read(stored);
        bits.skip(static_cast<size_t>(stored));
        return highest | (word >> change.bits & ((uint64_t{1} << stored) - 1));
    }

  private:
    int width_ = 0;
};

}  // namespace multiselect
