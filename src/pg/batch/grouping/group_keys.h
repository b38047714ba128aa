// Turns the grouping columns of a row into a few machine words, to be hashed and compared.
//
// Equal keys have equal words. For numbers, times, uuids and short text the reverse holds too. Any
// other key is marked as inexact, and the type's own equality has the last word.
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

    // Whether an equality function, of a type that is passed by reference, compares just the bytes.
    static bool compares_bytes(Oid equality, Oid collation) {
        const Encoding encoding = encoding_for(equality, collation);
        return encoding == Encoding::kUuid || encoding == Encoding::kBytes;
    }

    size_t words_per_row() const { return words_per_row_; }
    // Whether all rows are certain to have the same keys, as those of a time bucket often do.
    bool are_plainly_same(const Batch& batch) const;
    // Writes a row's words at words_per_row() * row.
    void encode(const Batch& batch, uint64* words) const;
    bool are_exact(const uint64* words) const;
    // For a row and a group that both have these words. `stored` has the group's keys, in order.
    bool are_equal(const Batch& batch, Row row, const uint64* words,
                   const NullableDatum* stored) const;

    // Visits the columns that need their type's hash function.
    void visit_slow_columns(Callback<int> visit) const {
        for (const Key& key : keys_) {
            if (key.encoding == Encoding::kHash) visit(key.column);
        }
    }

  private:
    // The first three take one word, and the others two.
    enum class Encoding : uint8_t { kBits, kFloat, kHash, kUuid, kBytes, kNumeric };

    struct Key {
        int column;
        int16 length;
        Encoding encoding;
        size_t last_word;  // which is where the mark goes
        Oid collation;
        FmgrInfo* hash;
        FmgrInfo* equality;
    };

    static Encoding encoding_for(Oid equality, Oid collation);
    template <class Encode>
    void encode_each(const Batch& batch, const Key& key, uint64* words, const Encode& encode) const;
    template <class Function>
    auto without_garbage(const Function& function) const;

    std::span<Key> keys_;
    size_t words_per_row_ = 0;
    MemoryContext garbage_;
};

}  // namespace multiselect
