#include "pg/batch/key_words.h"

#include "pg/values/short_numeric.h"

extern "C" {
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

// The upper 32 bits of kMark, in the last word of a key, mark the key as inexact (see key_words.h).
// NULL is marked too. So is a number that happens to have these bits, which only makes its
// comparison slower.
constexpr uint64 kMark = 0xA5C3'96E1'0000'0000;

using Pair = std::array<uint64, 2>;

bool is_marked(uint64 word) {
    return word >> 32 == kMark >> 32;
}

// Returns whether two varlenas have the same contents. Returns false, without comparing, if either
// is compressed or stored out of line.
bool have_same_bytes(Datum a, Datum b) {
    const Maybe<std::string_view> left = plain_bytes(a);
    const Maybe<std::string_view> right = plain_bytes(b);
    return left && right && *left == *right;
}

Pair encode_bytes(std::string_view bytes) {
    return bytes.size() <= kMostPackedBytes ? pack_bytes(bytes) : Pair{hash_of_bytes(bytes), kMark};
}

Pair encode_numeric(std::string_view stored) {
    const auto [sign_and_power, digits] = essence_of_numeric(stored);
    std::array<char, kMostPackedBytes> bytes{};
    if (sizeof(sign_and_power) + digits.size() > bytes.size())
        return {hash_of_bytes(digits), kMark};
    std::memcpy(bytes.data(), &sign_and_power, sizeof(sign_and_power));
    std::ranges::copy(digits, bytes.begin() + sizeof(sign_and_power));
    return pack_bytes({bytes.data(), bytes.size()});
}

}  // namespace

KeyWords::Encoding KeyWords::encoding_for(Oid equality, Oid collation) {
    switch (equality) {
        case F_BOOLEQ:
        case F_CHAREQ:
        case F_INT2EQ:
        case F_INT4EQ:
        case F_INT8EQ:
        case F_INT24EQ:
        case F_INT28EQ:
        case F_INT42EQ:
        case F_INT48EQ:
        case F_INT82EQ:
        case F_INT84EQ:
        case F_OIDEQ:
        case F_ENUM_EQ:
        case F_DATE_EQ:
        case F_TIME_EQ:
        case F_TIMESTAMP_EQ:
        case F_TIMESTAMPTZ_EQ:
            return Encoding::kBits;
        case F_FLOAT4EQ:
        case F_FLOAT8EQ:
        case F_FLOAT48EQ:
        case F_FLOAT84EQ:
            return Encoding::kFloat;
        case F_UUID_EQ:
            return Encoding::kUuid;
        case F_NUMERIC_EQ:
            return Encoding::kNumeric;
        case F_BYTEAEQ:
            return Encoding::kBytes;
        case F_TEXTEQ:
            return OidIsValid(collation) && get_collation_isdeterministic(collation)
                       ? Encoding::kBytes
                       : Encoding::kHash;
        default:
            return Encoding::kHash;
    }
}

KeyWords::KeyWords(std::span<const KeyColumn> keys, MemoryContext scratch_context)
    : keys_(make_array<Key>(keys.size())), scratch_context_(scratch_context) {
    for (size_t i = 0; i < keys.size(); ++i) {
        Key& key = keys_[i];
        static_cast<KeyColumn&>(key) = keys[i];
        fmgr_info(key.equality, &key.are_equal);
        key.encoding = encoding_for(key.equality, key.collation);
        words_per_row_ += key.encoding >= Encoding::kUuid ? 2 : 1;
        key.last_word = words_per_row_ - 1;
    }
}

bool KeyWords::have_identical_datums(const Batch& batch) const {
    return std::ranges::all_of(
        keys_, [&](const Key& key) { return batch.column(key.column).is_uniform(batch.rows); });
}

template <class Encode>
void KeyWords::encode_each(const Batch& batch, const Key& key, uint64* words,
                           const Encode& encode) const {
    const Column column = batch.column(key.column);
    const size_t stride = words_per_row_;
    uint64* last = words + key.last_word;
    for (const Row row : batch.rows) {
        if constexpr (std::is_same_v<decltype(encode(0)), Pair>) {
            const Pair pair = column.nulls[row] ? Pair{kMark, kMark} : encode(column.values[row]);
            last[stride * row - 1] = pair[0];
            last[stride * row] = pair[1];
        } else {
            last[stride * row] = column.nulls[row] ? kMark : encode(column.values[row]);
        }
    }
}

template <class Function>
auto KeyWords::in_scratch_context(const Function& function) const {
    const auto result = in_context(scratch_context_, function);
    reset_if_used(scratch_context_);
    return result;
}

void KeyWords::encode(const Batch& batch, uint64* words) const {
    const auto detoasting = [&](auto words_of) {
        return [this, words_of](Datum value) {
            if (const Maybe<std::string_view> bytes = plain_bytes(value)) return words_of(*bytes);
            return in_scratch_context(
                [&] { return words_of(*plain_bytes(PointerGetDatum(PG_DETOAST_DATUM(value)))); });
        };
    };
    for (const Key& key : keys_) {
        const auto each = [&](const auto& words_of) { encode_each(batch, key, words, words_of); };
        switch (key.encoding) {
            case Encoding::kBits:
                // Sign-extend the value, so that equal integers of different widths get the same
                // word.
                each([unused = 64 - 8 * key.length](Datum value) {
                    return static_cast<uint64>(static_cast<int64>(value << unused) >> unused);
                });
                break;
            case Encoding::kFloat:
                each([narrow = key.length == 4](Datum value) {
                    return equality_word(narrow ? DatumGetFloat4(value) : DatumGetFloat8(value));
                });
                break;
            case Encoding::kHash:
                each([&](Datum value) {
                    return kMark | DatumGetUInt32(in_scratch_context([&] {
                               return FunctionCall1Coll(key.hash, key.collation, value);
                           }));
                });
                break;
            case Encoding::kUuid:
                each([](Datum value) {
                    const auto* bytes = static_cast<const char*>(DatumGetPointer(value));
                    return Pair{load<uint64>(bytes), load<uint64>(bytes + 8)};
                });
                break;
            case Encoding::kBytes:
                each(detoasting([](std::string_view bytes) { return encode_bytes(bytes); }));
                break;
            case Encoding::kNumeric:
                each(detoasting(encode_numeric));
        }
    }
}

bool KeyWords::are_exact(const uint64* words) const {
    return std::ranges::none_of(keys_,
                                [&](const Key& key) { return is_marked(words[key.last_word]); });
}

bool KeyWords::are_equal(const Batch& batch, Row row, const uint64* words,
                         const NullableDatum* stored) const {
    for (Key& key : keys_) {
        const NullableDatum other = *stored++;
        if (!is_marked(words[key.last_word])) continue;
        const NullableDatum own = batch.column(key.column).at(row);
        if (own.isnull != other.isnull) return false;
        if (own.isnull) continue;
        if (key.encoding == Encoding::kBytes && have_same_bytes(own.value, other.value)) continue;
        if (!DatumGetBool(in_scratch_context([&] {
                return FunctionCall2Coll(&key.are_equal, key.collation, own.value, other.value);
            })))
            return false;
    }
    return true;
}

}  // namespace multiselect
