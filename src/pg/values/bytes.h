// What the formats of records, extents, requests and partial states are read with.
//
// Those formats last no longer than a statement, so they have no version and native byte order.
// Machines that exchange partial states must agree in both. Their headers need nothing of
// PostgreSQL, so that the parsers can be fuzzed. All input must be aligned to 8 bytes.
#pragma once

#include <cstddef>
#include <span>

namespace multiselect {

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

}  // namespace multiselect
