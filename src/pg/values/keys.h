// Exact keys: signed integers that sort as the values do, and from which the values come back bit
// for bit.
#pragma once

#include "pg/server.h"
#include "pg/values/compact_keys.h"
#include "pg/values/record.h"

namespace multiselect {

// The last two are compact keys, which not all values have.
enum class KeyKind : uint8_t {
    kNone,
    kInt16,
    kInt32,
    kUint32,
    kFloat32,
    kInt64,
    kFloat64,
    kNumeric,
    kInterval
};

constexpr bool is_compact(KeyKind kind) {
    return kind >= KeyKind::kNumeric;
}

constexpr Layout layout_of(KeyKind kind) {
    if (kind == KeyKind::kNone) return Layout::kRecords;
    return kind >= KeyKind::kInt64 ? Layout::kWideKeys : Layout::kNarrowKeys;
}

template <KeyKind kKind>
using StoredKey = std::conditional_t<layout_of(kKind) == Layout::kWideKeys, int64, int32>;

// Flipping a negative float's magnitude makes the bits sort as the floats do, but with the negative
// NaNs first. Subtracting their number wraps them around to the end, where PostgreSQL sorts NaN.
template <class Float, class Key>
struct FloatKey {
    using Bits = std::make_unsigned_t<Key>;
    static constexpr Bits kNegativeNans = (Bits{1} << (std::numeric_limits<Float>::digits - 1)) - 1;

    static Bits flip_negative(Bits bits) {
        return bits ^ (static_cast<Bits>(static_cast<Key>(bits) >> (8 * sizeof(Key) - 1)) >> 1);
    }

    static Key encode(Float value) {
        return static_cast<Key>(flip_negative(std::bit_cast<Bits>(value)) - kNegativeNans);
    }

    static Float decode(Key key) {
        return std::bit_cast<Float>(flip_negative(static_cast<Bits>(key) + kNegativeNans));
    }
};

constexpr int64 kUint32Offset = int64{1} << 31;

// Calls `function` with the kind as a constant, so that a loop in it is compiled for each. Not for
// kNone or compact keys.
template <class Function>
auto with_constant_kind(KeyKind kind, const Function& function) {
    switch (kind) {
        case KeyKind::kInt16:
            return function(std::integral_constant<KeyKind, KeyKind::kInt16>());
        case KeyKind::kInt32:
            return function(std::integral_constant<KeyKind, KeyKind::kInt32>());
        case KeyKind::kUint32:
            return function(std::integral_constant<KeyKind, KeyKind::kUint32>());
        case KeyKind::kFloat32:
            return function(std::integral_constant<KeyKind, KeyKind::kFloat32>());
        case KeyKind::kFloat64:
            return function(std::integral_constant<KeyKind, KeyKind::kFloat64>());
        default:
            return function(std::integral_constant<KeyKind, KeyKind::kInt64>());
    }
}

// A narrow key fits in 32 bits.
inline int64 key_of(KeyKind kind, Datum value) {
    switch (kind) {
        case KeyKind::kInt16:
            return DatumGetInt16(value);
        case KeyKind::kInt32:
            return DatumGetInt32(value);
        case KeyKind::kUint32:
            return DatumGetUInt32(value) - kUint32Offset;
        case KeyKind::kFloat32:
            return FloatKey<float4, int32>::encode(DatumGetFloat4(value));
        case KeyKind::kFloat64:
            return FloatKey<float8, int64>::encode(DatumGetFloat8(value));
        default:
            return DatumGetInt64(value);
    }
}

inline Maybe<int64> compact_key_of(KeyKind kind, Datum value) {
    if (kind == KeyKind::kInterval)
        return IntervalKey::encode(*reinterpret_cast<const Interval*>(DatumGetPointer(value)));
    const Maybe<ShortNumeric> number = read_numeric(value);
    return number ? NumericKey::encode(*number) : std::nullopt;
}

// That of a compact key is made in the current memory context.
inline Datum value_of(KeyKind kind, int64 key) {
    switch (kind) {
        case KeyKind::kNumeric:
            return make_numeric(NumericKey::decode(key));
        case KeyKind::kInterval:
            return PointerGetDatum(make<Interval>(CurrentMemoryContext, IntervalKey::decode(key)));
        case KeyKind::kInt16:
            return Int16GetDatum(static_cast<int16>(key));
        case KeyKind::kInt32:
            return Int32GetDatum(static_cast<int32>(key));
        case KeyKind::kUint32:
            return UInt32GetDatum(static_cast<uint32>(key + kUint32Offset));
        case KeyKind::kFloat32:
            return Float4GetDatum(FloatKey<float4, int32>::decode(static_cast<int32>(key)));
        case KeyKind::kFloat64:
            return Float8GetDatum(FloatKey<float8, int64>::decode(key));
        default:
            return Int64GetDatum(key);
    }
}

}  // namespace multiselect
