// Machine words that equal values have in common.
#pragma once

#include "pg/server.h"

namespace multiselect {

// Both zeros are equal, and so are all NaNs.
inline uint64 equality_word(double number) {
    return std::bit_cast<uint64>(std::isnan(number) ? std::numeric_limits<double>::quiet_NaN()
                                                    : number + 0.0);
}

// The hash value for a table that is indexed by its upper bits, which depend on all bits of the
// word. Another seed spreads the words in another way.
inline uint64 mix_word(uint64 word, uint64 seed = 0) {
    return (seed ^ word ^ word >> 32) * 0x9E37'79B9'7F4A'7C15;
}

template <class Word>
uint64 load(const char* bytes) {
    Word word;
    std::memcpy(&word, bytes, sizeof(word));
    return word;
}

constexpr size_t kMostPackedBytes = 15;

// The bytes and their number. The loads overlap, so that none reads past the end.
inline std::array<uint64, 2> pack_bytes(std::string_view text) {
    const char* bytes = text.data();
    const size_t size = text.size();
    uint64 first = 0;
    uint64 rest = 0;
    if (size >= 8) {
        first = load<uint64>(bytes);
        rest = load<uint32>(bytes + size - 7) | load<uint16>(bytes + size - 3) << 32 |
               load<uint8>(bytes + size - 1) << 48;
    } else if (size >= 4) {
        first = load<uint32>(bytes) | load<uint32>(bytes + size - 4) << 32;
    } else if (size > 0) {
        first = load<uint8>(bytes) | load<uint8>(bytes + size / 2) << 8 |
                load<uint8>(bytes + size - 1) << 16;
    }
    return {first, rest | size << 56};
}

// Takes sixteen bytes in a step, where the server's own function takes twelve in several.
inline uint64 hash_of_bytes(std::string_view text) {
    uint64 hash = text.size();
    const auto mix = [&](uint64 a, uint64 b) {
        const uint128 product =
            static_cast<uint128>(a ^ 0x9E37'79B9'7F4A'7C15) * (b ^ hash ^ 0xC2B2'AE3D'27D4'EB4F);
        hash += static_cast<uint64>(product) ^ static_cast<uint64>(product >> 64);
    };
    if (text.size() <= kMostPackedBytes) {
        const auto [a, b] = pack_bytes(text);
        mix(a, b);
        return hash;
    }
    const char* last = text.data() + text.size() - 16;
    for (const char* next = text.data(); next < last; next += 16)
        mix(load<uint64>(next), load<uint64>(next + 8));
    mix(load<uint64>(last), load<uint64>(last + 8));
    return hash;
}

}  // namespace multiselect
