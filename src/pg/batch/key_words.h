// Turns the keys of a row, for a grouping or a join, into a few machine words, to be hashed and
// compared.
//
// Equal keys have equal words. For numbers, times, uuids and short text the reverse holds too. Any
// other key is marked as inexact, and the type's own equality has the last word.
#pragma once

#include "pg/batch/batch.h"
#include "pg/values/equality_words.h"

namespace multiselect {

struct KeyColumn {
    int column;  // its number in a batch
    int16 length;
    Oid equality;  // the function
    Oid collation;
    FmgrInfo* hash = nullptr;  // needed unless the key `is_fast`
};

class KeyWords {
  public:
    // Functions of the keys' types leave their garbage in that context, which we reset.
    KeyWords(std::span<const KeyColumn> keys, MemoryContext scratch_context);

    // Whether keys that this function compares need no hash function of the server's. If it
    // compares two types, such as integers of different widths, equal values of both get the same
    // words.
    static bool is_fast(Oid equality, Oid collation) {
        return encoding_for(equality, collation) != Encoding::kHash;
    }

    size_t words_per_row() const { return words_per_row_; }
    // If not, words tell all keys apart but for NULL, which has the words of some other key.
    bool may_need_values() const {
        return std::ranges::any_of(keys_, [](const Key& key) {
            return key.encoding == Encoding::kHash || key.encoding >= Encoding::kBytes;
        });
    }
    // Whether all rows are certain to have the same keys, as those of a time bucket often do.
    bool are_plainly_same(const Batch& batch) const;
    // Writes a row's words at words_per_row() * row.
    void encode(const Batch& batch, uint64* words) const;
    bool are_exact(const uint64* words) const;
    // For a row and an entry of a table that both have these words. `stored` has the entry's keys,
    // in order.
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

    struct Key : KeyColumn {
        Encoding encoding;
        size_t last_word;  // which is where the mark goes
        FmgrInfo are_equal;
    };

    static Encoding encoding_for(Oid equality, Oid collation);
    template <class Encode>
    void encode_each(const Batch& batch, const Key& key, uint64* words, const Encode& encode) const;
    template <class Function>
    auto in_scratch_context(const Function& function) const;

    std::span<Key> keys_;
    size_t words_per_row_ = 0;
    MemoryContext scratch_context_;
};

inline uint64 hash_of_words(const uint64* words, size_t count) {
    uint64 hash = 0;
    for (size_t i = 0; i < count; ++i) hash = mix_word(words[i], std::rotl(hash, 29));
    return hash;
}

// Calls `function` with a std::integral_constant of the number of words, so that its loops are
// compiled for each small one. Any other number becomes std::dynamic_extent.
template <class Function>
auto with_constant_word_count(size_t count, const Function& function) {
    switch (count) {
        case 1:
            return function(std::integral_constant<size_t, 1>());
        case 2:
            return function(std::integral_constant<size_t, 2>());
        case 3:
            return function(std::integral_constant<size_t, 3>());
        case 4:
            return function(std::integral_constant<size_t, 4>());
        default:
            return function(std::integral_constant<size_t, std::dynamic_extent>());
    }
}

}  // namespace multiselect
