// Turns the grouping columns of a row into a few machine words, to be hashed and compared.
//
// Equal keys have equal words. For numbers, times and short text the reverse holds too. Any other
// key is marked as inexact, and the type's own equality has the last word.
#pragma once

#include "pg/batch/batch.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace multiselect {

class GroupKeys {
  public:
    // Of a hashed Agg node.
    explicit GroupKeys(AggState* node);

    size_t words_per_row() const { return words_per_row_; }
    // Writes a row's words at words_per_row() * row.
    void encode(const Batch& batch, uint64* words) const;
    bool are_exact(const uint64* words) const;
    // `stored` has the grouping columns of a group, in order.
    bool are_equal(const Batch& batch, Row row, const NullableDatum* stored) const;

  private:
    enum class Encoding : uint8_t { kBits, kBytes, kHash };

    struct Key {
        int column;
        Encoding encoding;
        uint64 mask;       // for kBits: the bits that the type uses
        size_t last_word;  // which is where the mark goes
        Oid collation;
        FmgrInfo* hash;
        FmgrInfo* equality;
    };

    void encode_bytes(Datum value, uint64* words) const;

    std::span<Key> keys_;
    size_t words_per_row_ = 0;
    MemoryContext garbage_;
};

}  // namespace multiselect
