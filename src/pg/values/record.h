// The format of a block of values.
#pragma once

#include <cstdint>
#include <cstring>
#include <optional>

#include "pg/values/bytes.h"

namespace multiselect {

// A block holds keys of 4 or 8 bytes, pairs of a key and a weight or payload, or records. The
// enumerator is the width.
enum class Layout : uint8_t { kRecords = 0, kNarrowKeys = 4, kWideKeys = 8, kKeyPairs = 16 };

struct WeightedKey {
    int64_t key;
    int64_t weight;  // an integer, or the bits of a float8
};

// For quantile_by, if the value that it returns is passed by value and is not NULL.
struct KeyWithPayload {
    int64_t key;
    uint64_t payload;
};

// A value of a type that has no exact key. The value starts at `tail`, or after it if it needs
// that alignment. A weight takes the last 8 bytes; for a numeric one, they say how far back it
// starts.
struct Record {
    int64_t key;    // abbreviated
    uint32_t size;  // of the whole record, padding included
    uint32_t tail;

    Bytes bytes() const { return {reinterpret_cast<const std::byte*>(this), size}; }

    // An order among records whose values compare equal.
    bool has_bytes_before(const Record& other) const {
        if (size != other.size) return size < other.size;
        return std::memcmp(bytes().data() + offsetof(Record, tail),
                           other.bytes().data() + offsetof(Record, tail),
                           size - offsetof(Record, tail)) < 0;
    }

    // Bit for bit. The end is checked first, as different values often share their beginning.
    bool has_value_of(const Record& other) const {
        if (size != other.size) return false;
        const std::byte* own = bytes().data();
        const std::byte* others = other.bytes().data();
        return std::memcmp(own + size - 8, others + size - 8, 8) == 0 &&
               std::memcmp(own + sizeof(key), others + sizeof(key), size - sizeof(key)) == 0;
    }
};

// Returns false if the block is malformed.
template <class Visit>
bool for_each_record(Bytes block, const Visit& visit) {
    while (block.size() >= sizeof(Record)) {
        const auto* record = reinterpret_cast<const Record*>(block.data());
        if (record->size < sizeof(Record) || record->size % 8 != 0 || record->size > block.size()) {
            return false;
        }
        block = block.subspan(record->size);
        visit(record);
    }
    return block.empty();
}

inline std::optional<int64_t> count_values(Bytes block, Layout layout) {
    if (layout != Layout::kRecords) {
        const auto width = static_cast<size_t>(layout);
        if (block.size() % width != 0) return std::nullopt;
        return static_cast<int64_t>(block.size() / width);
    }
    int64_t count = 0;
    if (!for_each_record(block, [&](const Record*) { ++count; })) return std::nullopt;
    return count;
}

}  // namespace multiselect
