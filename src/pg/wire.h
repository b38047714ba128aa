// The formats of everything that leaves a backend's memory, and their parsers. They last no longer
// than a statement and never leave the machine, so they have no version and native byte order.
//
// This file needs nothing of PostgreSQL, so that the parsers can be fuzzed. All input must be
// aligned to 8 bytes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>

namespace multiselect::wire {

using Bytes = std::span<const std::byte>;

constexpr size_t padded(size_t size) {
    return (size + 7) / 8 * 8;
}

template <class T>
Bytes bytes_of(const T& object) {
    return std::as_bytes(std::span(&object, 1));
}

// Removes a T from the front of `bytes`, or returns null if there is none.
template <class T>
const T* take(Bytes& bytes) {
    if (bytes.size() < sizeof(T)) return nullptr;
    const auto* object = reinterpret_cast<const T*>(bytes.data());
    bytes = bytes.subspan(sizeof(T));
    return object;
}

// --- Blocks of values

// A block holds keys of 4 or 8 bytes, or records. The enumerator is the width.
enum class Layout : uint8_t { kRecords = 0, kNarrowKeys = 4, kWideKeys = 8 };

// A value of a type that has no exact key. The value starts at `tail`, or after it if it needs
// that alignment.
struct Record {
    int64_t key;    // abbreviated
    uint32_t size;  // of the whole record, padding included
    uint32_t tail;

    Bytes bytes() const { return {reinterpret_cast<const std::byte*>(this), size}; }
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

// --- Spill files

// A stretch of a file that holds the location of the extent before it, and then one block. A list
// of any length thus costs its owner only the location of its last extent.
struct Extent {
    uint64_t offset = 0;
    uint64_t size = 0;

    bool exists() const { return size != 0; }
};

struct ExtentContents {
    Extent previous;
    Bytes block;
};

// `bytes` were read at `offset`. Links lead strictly backwards, so every list ends.
inline std::optional<ExtentContents> parse_extent(Bytes bytes, uint64_t offset) {
    const auto* previous = take<Extent>(bytes);
    if (previous == nullptr || previous->offset > offset) return std::nullopt;
    if (previous->size > offset - previous->offset) return std::nullopt;
    return ExtentContents{*previous, bytes};
}

// Unique among the files of a parallel query.
struct FileName {
    int64_t process_start;
    int32_t process;
    uint32_t number;
    uint32_t tablespace;
    uint32_t unused;

    bool operator==(const FileName&) const = default;
};

// --- Requests

// An aggregate's second argument. The header is followed by `count` entries (ranks, or the bits of
// fractions), the length and lower bound of each dimension, and a null flag for each entry. Equal
// requests have equal bytes.
struct Request {
    static constexpr int32_t kNull = -2;
    static constexpr int32_t kScalar = -1;
    static constexpr int32_t kMostDimensions = 6;

    int32_t shape;  // one of the two above, or an array's number of dimensions
    uint32_t count;

    size_t dimensions() const { return shape < 0 ? 0 : static_cast<size_t>(shape); }
    size_t size() const { return sizeof(Request) + 8 * (count + dimensions()) + padded(count); }
    Bytes bytes() const { return {reinterpret_cast<const std::byte*>(this), size()}; }

    const int64_t* entries() const { return reinterpret_cast<const int64_t*>(this + 1); }
    const int32_t* lengths() const { return reinterpret_cast<const int32_t*>(entries() + count); }
    const int32_t* lower_bounds() const { return lengths() + dimensions(); }
    const uint8_t* nulls() const {
        return reinterpret_cast<const uint8_t*>(lower_bounds() + dimensions());
    }

    bool operator==(const Request& other) const {
        return size() == other.size() && std::memcmp(this, &other, size()) == 0;
    }
};

// Removes a request from the front of `bytes`, or returns null if it is malformed.
inline const Request* take_request(Bytes& bytes) {
    Bytes header = bytes;
    const auto* request = take<Request>(header);
    if (request == nullptr || request->shape < Request::kNull ||
        request->shape > Request::kMostDimensions || request->size() > bytes.size()) {
        return nullptr;
    }
    uint64_t count = request->shape == Request::kScalar || request->shape > 0 ? 1 : 0;
    for (size_t i = 0; i < request->dimensions(); ++i) {
        if (request->lengths()[i] <= 0 || count > request->count) return nullptr;
        count *= static_cast<uint64_t>(request->lengths()[i]);
    }
    if (count != request->count) return nullptr;
    bytes = bytes.subspan(request->size());
    return request;
}

// --- Partial states

// Followed by a request, and then by a block or a Handover.
struct PartialHeader {
    Layout layout;
    uint8_t keys_valid;  // whether all records have abbreviated keys
    uint8_t by_file;
    uint8_t unused[5];
};

// Values that stay in the sender's file.
struct Handover {
    FileName file;
    Extent values;
    Extent sample;
    int64_t count;
    uint64_t bytes;
};

struct Partial {
    PartialHeader header;
    const Request* request;
    Bytes block;
    const Handover* handover;
};

inline std::optional<Partial> parse_partial(Bytes bytes) {
    const auto* header = take<PartialHeader>(bytes);
    if (header == nullptr) return std::nullopt;
    const Layout layout = header->layout;
    if (layout != Layout::kRecords && layout != Layout::kNarrowKeys &&
        layout != Layout::kWideKeys) {
        return std::nullopt;
    }
    const Request* request = take_request(bytes);
    if (request == nullptr) return std::nullopt;
    if (header->by_file == 0) {
        if (!count_values(bytes, layout)) return std::nullopt;
        return Partial{*header, request, bytes, nullptr};
    }
    const auto* handover = take<Handover>(bytes);
    if (handover == nullptr || !bytes.empty() || handover->count < 0) return std::nullopt;
    return Partial{*header, request, {}, handover};
}

}  // namespace multiselect::wire
