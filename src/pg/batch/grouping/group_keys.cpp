#include "pg/batch/grouping/group_keys.h"

extern "C" {
#include <common/hashfn.h>
#include <executor/executor.h>
#include <executor/nodeAgg.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

// The upper half of an inexact key's last word. A number that happens to have it counts as inexact
// too.
constexpr uint64 kMark = 0xA5C3'96E1'0000'0000;

bool is_marked(uint64 word) {
    return word >> 32 == kMark >> 32;
}

bool compares_bits(Oid equality) {
    constexpr Oid kFunctions[] = {F_BOOLEQ,  F_CHAREQ,       F_INT2EQ,        F_INT4EQ,
                                  F_INT8EQ,  F_OIDEQ,        F_ENUM_EQ,       F_DATE_EQ,
                                  F_TIME_EQ, F_TIMESTAMP_EQ, F_TIMESTAMPTZ_EQ};
    return std::ranges::count(kFunctions, equality) > 0;
}

bool compares_bytes(Oid equality, Oid collation) {
    return equality == F_BYTEAEQ || (equality == F_TEXTEQ && OidIsValid(collation) &&
                                     get_collation_isdeterministic(collation));
}

template <class Word>
uint64 load(const char* bytes) {
    Word word;
    std::memcpy(&word, bytes, sizeof(word));
    return word;
}

// Up to 15 bytes and their number fit in two words. The loads overlap, so that none reads past the
// end.
void pack(const char* bytes, size_t size, uint64* words) {
    uint64 rest = 0;
    if (size >= 8) {
        words[0] = load<uint64>(bytes);
        rest = load<uint32>(bytes + size - 7) | load<uint16>(bytes + size - 3) << 32 |
               load<uint8>(bytes + size - 1) << 48;
    } else if (size >= 4) {
        words[0] = load<uint32>(bytes) | load<uint32>(bytes + size - 4) << 32;
    } else if (size > 0) {
        words[0] = load<uint8>(bytes) | load<uint8>(bytes + size / 2) << 8 |
                   load<uint8>(bytes + size - 1) << 16;
    } else {
        words[0] = 0;
    }
    words[1] = rest | size << 56;
}

void encode_plain_bytes(const void* value, uint64* words) {
    const size_t size = VARSIZE_ANY_EXHDR(value);
    const char* bytes = VARDATA_ANY(value);
    if (size < 16) return pack(bytes, size, words);
    words[0] = hash_bytes_extended(reinterpret_cast<const unsigned char*>(bytes),
                                   static_cast<int>(size), 0);
    words[1] = kMark;
}

}  // namespace

GroupKeys::GroupKeys(AggState* node)
    : keys_(make_array<Key>(static_cast<size_t>(node->perhash->numCols))),
      garbage_(node->tmpcontext->ecxt_per_tuple_memory) {
    const AggStatePerHashData& hashing = *node->perhash;
    for (size_t i = 0; i < keys_.size(); ++i) {
        Key& key = keys_[i];
        key.column = hashing.hashGrpColIdxInput[i];
        key.collation = hashing.aggnode->grpCollations[i];
        key.hash = &hashing.hashfunctions[i];
        key.equality = make<FmgrInfo>(CurrentMemoryContext);
        const Oid equality = hashing.eqfuncoids[i];
        fmgr_info(equality, key.equality);
        key.encoding = compares_bits(equality)                   ? Encoding::kBits
                       : compares_bytes(equality, key.collation) ? Encoding::kBytes
                                                                 : Encoding::kHash;
        const int length =
            TupleDescAttr(ExecGetResultType(outerPlanState(node)), key.column - 1)->attlen;
        key.mask = key.encoding == Encoding::kBits ? PG_UINT64_MAX >> (64 - 8 * length) : 0;
        words_per_row_ += key.encoding == Encoding::kBytes ? 2 : 1;
        key.last_word = words_per_row_ - 1;
    }
}

inline void GroupKeys::encode_bytes(Datum value, uint64* words) const {
    const auto* stored = DatumGetPointer(value);
    if (likely(!VARATT_IS_EXTERNAL(stored) && !VARATT_IS_COMPRESSED(stored)))
        return encode_plain_bytes(stored, words);
    in_context(garbage_, [&] { encode_plain_bytes(PG_DETOAST_DATUM_PACKED(value), words); });
    MemoryContextReset(garbage_);
}

void GroupKeys::encode(const Batch& batch, uint64* words) const {
    const size_t stride = words_per_row_;
    for (const Key& key : keys_) {
        const Column column = batch.column(key.column);
        uint64* last = words + key.last_word;
        if (key.encoding == Encoding::kBits) {
            const uint64 mask = key.mask;
            for (const Row row : batch.rows)
                last[stride * row] = column.nulls[row] ? kMark : column.values[row] & mask;
        } else if (key.encoding == Encoding::kBytes) {
            for (const Row row : batch.rows) {
                uint64* pair = last + stride * row - 1;
                if (column.nulls[row]) {
                    pair[0] = pair[1] = kMark;
                } else {
                    encode_bytes(column.values[row], pair);
                }
            }
        } else {
            for (const Row row : batch.rows) {
                const auto hash = [&] {
                    return DatumGetUInt32(
                        FunctionCall1Coll(key.hash, key.collation, column.values[row]));
                };
                last[stride * row] = kMark | (column.nulls[row] ? 0 : in_context(garbage_, hash));
                MemoryContextReset(garbage_);
            }
        }
    }
}

bool GroupKeys::are_exact(const uint64* words) const {
    return std::ranges::none_of(keys_,
                                [&](const Key& key) { return is_marked(words[key.last_word]); });
}

bool GroupKeys::are_equal(const Batch& batch, Row row, const NullableDatum* stored) const {
    for (const Key& key : keys_) {
        const NullableDatum own = batch.column(key.column).at(row);
        const NullableDatum other = *stored++;
        if (own.isnull != other.isnull) return false;
        if (own.isnull) continue;
        const bool equal = in_context(garbage_, [&] {
            return DatumGetBool(
                FunctionCall2Coll(key.equality, key.collation, own.value, other.value));
        });
        MemoryContextReset(garbage_);
        if (!equal) return false;
    }
    return true;
}

}  // namespace multiselect
