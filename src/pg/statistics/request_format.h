// The format of a request, in memory and in a partial state.
#pragma once

#include <cstdint>
#include <cstring>

#include "pg/values/bytes.h"

namespace multiselect {

// An aggregate's arguments after its value and weight. The header is followed by `count` entries
// (ranks, or the bits of fractions), the length and lower bound of each dimension, and a null flag
// for each entry. Equal requests have equal bytes.
struct Request {
    static constexpr int32_t kNull = -2;
    static constexpr int32_t kScalar = -1;
    static constexpr int32_t kMostDimensions = 6;

    int32_t shape;  // one of the two above, or an array's number of dimensions
    uint32_t count;
    uint32_t method = 0;  // 0 unless one is named
    uint32_t unused = 0;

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

}  // namespace multiselect
