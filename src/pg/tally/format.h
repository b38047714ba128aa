// The stored form of a tally, which docs/tally-format.md describes. It is kept for good.
//
// This file needs nothing of PostgreSQL, so that it can be fuzzed. It checks every rule but the
// order of numerics and intervals and the digits of a long numeric, which take the server's
// functions.
#pragma once

#include <array>
#include <limits>
#include <optional>

#include "pg/tally/bits.h"

namespace multiselect {

constexpr uint8_t kTallyVersion = 1;

enum class TallyKind : uint8_t { kBigint = 1, kFloat8 = 2, kNumeric = 3, kInterval = 4 };

// --- The header

struct TallyHeader {
    static constexpr size_t kMostBytes = 2 + 9 + 9;

    TallyKind kind;
    int64_t entries = 0;
    int64_t total = 0;  // of the counts

    // Returns its size. The two numbers take seven bits a byte, and the eighth says that more
    // follow.
    size_t write(std::byte* memory) const {
        size_t size = 0;
        memory[size++] = std::byte{kTallyVersion};
        memory[size++] = static_cast<std::byte>(kind);
        for (int64_t number : {entries, total}) {
            for (; number >= 0x80; number >>= 7)
                memory[size++] = static_cast<std::byte>(number | 0x80);
            memory[size++] = static_cast<std::byte>(number);
        }
        return size;
    }
};

// Removes a header from the front of `bytes`, which lack the last `missing` of the tally.
inline std::optional<TallyHeader> take_header(Bytes& bytes, size_t missing = 0) {
    const auto* version = take<uint8_t>(bytes);
    const auto* kind = take<TallyKind>(bytes);
    if (kind == nullptr || *version != kTallyVersion || *kind < TallyKind::kBigint ||
        *kind > TallyKind::kInterval) {
        return std::nullopt;
    }
    TallyHeader header{*kind};
    for (int64_t* number : {&header.entries, &header.total}) {
        for (int shift = 0;; shift += 7) {
            const auto* byte = take<uint8_t>(bytes);
            if (byte == nullptr || shift > 56 || (shift > 0 && *byte == 0)) return std::nullopt;
            *number |= int64_t{*byte & 0x7F} << shift;
            if (*byte < 0x80) break;
        }
    }
    // An entry takes at least two bits.
    if (static_cast<uint64_t>(header.entries) > 4 * (bytes.size() + missing)) return std::nullopt;
    return header;
}

// --- The entries

// A value as up to three integers:
//   bigint    itself
//   float8    its bits, with a negative number's magnitude inverted, so that they sort as it does
//   numeric   its scale, and itself times 10^scale; or kLongNumeric, and then it has bytes instead
//   interval  its months, days and microseconds
using Fields = std::array<int64_t, 3>;

constexpr int64_t kLongNumeric = -1;
constexpr int64_t kLargestShortScale = 30;

// Its own inverse.
constexpr int64_t sortable_float_bits(int64_t bits) {
    return bits < 0 ? bits ^ std::numeric_limits<int64_t>::max() : bits;
}

constexpr int64_t kInfinityBits = 0x7FF0'0000'0000'0000;
constexpr int64_t kNanBits = 0x7FF8'0000'0000'0000;

// What the encoder and the decoder both keep: each field is stored as its difference from the last.
class EntrySeries {
  protected:
    explicit EntrySeries(TallyKind kind) : kind_(kind) {}

    bool has_keys() const { return kind_ == TallyKind::kBigint || kind_ == TallyKind::kFloat8; }
    bool is_long_numeric() const {
        return kind_ == TallyKind::kNumeric && fields_[0] == kLongNumeric;
    }

    // Once the first field is known.
    size_t field_count() const {
        if (has_keys() || is_long_numeric()) return 1;
        return kind_ == TallyKind::kNumeric ? 2 : 3;
    }

    // Keys rise, so only the first needs a sign. It is no difference either, and has a series of
    // its own.
    bool is_unsigned() const { return has_keys() && entries_ > 0; }
    PackedNumbers& series_of(size_t field) { return differences_[is_unsigned() ? 1 : field]; }

    TallyKind kind_;
    int64_t entries_ = 0;
    Fields fields_{};
    std::array<PackedNumbers, 3> differences_;
    PackedNumbers lengths_;
    PackedNumbers counts_;
};

template <class Output>
class EntryEncoder : EntrySeries {
  public:
    EntryEncoder(TallyKind kind, Output output) : EntrySeries(kind), bits_(output) {}

    // The values must rise, and the count be positive.
    void add(const Fields& fields, Bytes long_numeric, int64_t count) {
        for (size_t i = 0; i == 0 || i < field_count(); ++i) {
            const uint64_t difference =
                static_cast<uint64_t>(fields[i]) - static_cast<uint64_t>(fields_[i]);
            series_of(i).write(
                bits_, is_unsigned() ? difference : fold_sign(static_cast<int64_t>(difference)));
            fields_[i] = fields[i];
        }
        if (is_long_numeric()) {
            lengths_.write(bits_, long_numeric.size());
            for (const std::byte byte : long_numeric) bits_.write(static_cast<uint64_t>(byte), 8);
        }
        counts_.write(bits_, static_cast<uint64_t>(count));
        ++entries_;
    }

    void finish() { bits_.finish(); }

  private:
    BitWriter<Output> bits_;
};

class EntryDecoder : EntrySeries {
  public:
    // `bytes` follow the header.
    EntryDecoder(const TallyHeader& header, Bytes bytes)
        : EntrySeries(header.kind),
          bits_(bytes),
          all_entries_(header.entries),
          uncounted_(static_cast<uint64_t>(header.total)) {}

    // Returns false after the last entry, and at one that breaks a rule.
    bool next() {
        if (entries_ == all_entries_) return false;
        return finish_entry(has_keys() ? read_key() : read_fields());
    }

    // The same for many entries of bigint or float8. Returns how many it has read.
    template <class Visit>
    [[gnu::flatten]] size_t next_keys(size_t most, const Visit& visit) {
        size_t count = 0;
        for (; count < most && entries_ != all_entries_ && finish_entry(read_key()); ++count)
            visit(count, fields_[0], this->count());
        return count;
    }

    // Once `next` has returned false: whether the tally kept all rules.
    bool is_complete() const {
        return entries_ == all_entries_ && uncounted_ == 0 && bits_.is_at_end();
    }

    const Fields& fields() const { return fields_; }
    int64_t count() const { return static_cast<int64_t>(count_); }

    // A long numeric is what numeric_send makes of it.
    size_t long_numeric_size() const { return long_size_; }
    void copy_long_numeric(std::byte* memory) const {
        BitReader bits = long_numeric_;
        for (size_t i = 0; i < long_size_; ++i) memory[i] = static_cast<std::byte>(bits.read(8));
    }

  private:
    bool finish_entry(bool has_sound_value) {
        if (!has_sound_value) bits_.fail();
        if (count_ == 1 && uncounted_ == static_cast<uint64_t>(all_entries_ - entries_)) {
            // All further counts are 1, which takes one bit. So the next value need not wait for
            // it.
            if (bits_.read(1) != 1) bits_.fail();
        } else {
            count_ = counts_.read(bits_);
        }
        if (count_ == 0 || count_ > uncounted_) bits_.fail();
        if (bits_.has_failed()) [[unlikely]]
            return false;
        uncounted_ -= count_;
        ++entries_;
        return true;
    }

    void read_field(size_t i) {
        const auto difference = static_cast<uint64_t>(unfold_sign(differences_[i].read(bits_)));
        fields_[i] = static_cast<int64_t>(static_cast<uint64_t>(fields_[i]) + difference);
    }

    bool read_key() {
        const int64_t previous = fields_[0];
        if (entries_ == 0) [[unlikely]] {
            fields_[0] = unfold_sign(differences_[0].read(bits_));
        } else {
            fields_[0] =
                static_cast<int64_t>(static_cast<uint64_t>(previous) + differences_[1].read(bits_));
        }
        const int64_t key = fields_[0];
        if (entries_ > 0 && key <= previous) return false;
        if (kind_ == TallyKind::kBigint) return true;
        const bool both_zeros = entries_ > 0 && previous == -1 && key == 0;
        return !both_zeros && key >= ~kInfinityBits && (key <= kInfinityBits || key == kNanBits);
    }

    bool read_fields() {
        for (size_t i = 0; i == 0 || i < field_count(); ++i) read_field(i);
        const auto is_narrow = [&](size_t i) {
            return fields_[i] == static_cast<int32_t>(fields_[i]);
        };
        if (kind_ == TallyKind::kInterval) return is_narrow(0) && is_narrow(1);
        return is_long_numeric() ? skip_long_numeric()
                                 : fields_[0] >= 0 && fields_[0] <= kLargestShortScale;
    }

    // It has four numbers of two bytes, of which the first counts the others that follow.
    bool skip_long_numeric() {
        long_size_ = lengths_.read(bits_);
        long_numeric_ = bits_;
        const uint64_t high = bits_.read(8);
        if (long_size_ != 8 + 2 * (high << 8 | bits_.read(8))) return false;
        bits_.skip(8 * (long_size_ - 2));
        return true;
    }

    BitReader bits_;
    int64_t all_entries_;
    uint64_t uncounted_;
    uint64_t count_ = 0;
    BitReader long_numeric_;
    size_t long_size_ = 0;
};

}  // namespace multiselect
