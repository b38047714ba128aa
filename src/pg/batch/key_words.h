// Encodes the GROUP BY keys or join keys of a row as a few 64-bit words. GroupTable and LookupTable
// hash and compare these words, which is cheaper than calling the functions of the keys' types.
//
// Equal keys always have equal words. A key is "exact" if the reverse holds too, as it does for
// integers, floats, times, uuids, and short text or numeric values. Any other key is "inexact": its
// words hold a hash value and a mark (kMark in key_words.cpp). If the words of two inexact keys
// match, the type's equality function decides whether the keys are equal.
#pragma once

#include "pg/batch/batch.h"
#include "pg/values/equality_words.h"

namespace multiselect {

// Describes one grouping key or join key.
struct KeyColumn {
    int column;    // the column's number in a batch, counting from 1
    int16 length;  // the type's typlen
    Oid equality;  // the equality function, not the operator
    Oid collation;
    FmgrInfo* hash = nullptr;  // the type's hash function; needed unless KeyWords::is_fast()
};

class KeyWords {
  public:
    // Detoasting, and the hash and equality functions of the keys' types, allocate in
    // `scratch_context`. KeyWords resets that context after each use.
    KeyWords(std::span<const KeyColumn> keys, MemoryContext scratch_context);

    // Returns whether keys that are compared with the function `equality` can be encoded without
    // their type's hash function. If so, and `equality` compares two different types, as int48eq
    // does, then equal values of the two types get the same words.
    static bool is_fast(Oid equality, Oid collation) {
        return encoding_for(equality, collation) != Encoding::kHash;
    }

    size_t words_per_row() const { return words_per_row_; }
    // Returns whether a hash table may have to store the keys' Datums for are_equal(). If not, the
    // words tell all non-NULL keys apart, but NULL still has the same words as one non-NULL value.
    bool may_need_values() const {
        return std::ranges::any_of(keys_, [](const Key& key) {
            return key.encoding == Encoding::kHash || key.encoding >= Encoding::kBytes;
        });
    }
    // Returns true if each key has the same Datum in all rows of the batch, as a time bucket often
    // does. False does not prove that the keys differ.
    bool have_identical_datums(const Batch& batch) const;
    // Writes the words of each row of the batch, starting at words[words_per_row() * row].
    void encode(const Batch& batch, uint64* words) const;
    // Returns whether all keys in one row's `words` are exact, so that matching words prove
    // equality.
    bool are_exact(const uint64* words) const;
    // Returns whether a row has the same keys as a hash table entry, given that `words` are the
    // words of both. `stored` holds the entry's key values, in key order. NULL equals NULL here.
    bool are_equal(const Batch& batch, Row row, const uint64* words,
                   const NullableDatum* stored) const;

    // Visits the column numbers of the keys that need their type's hash function.
    void visit_slow_columns(Callback<int> visit) const {
        for (const Key& key : keys_) {
            if (key.encoding == Encoding::kHash) visit(key.column);
        }
    }

  private:
    // The order matters: kBits, kFloat and kHash take one word, and the others take two. kHash,
    // kBytes and kNumeric are the encodings that may hold only a hash value.
    enum class Encoding : uint8_t { kBits, kFloat, kHash, kUuid, kBytes, kNumeric };

    struct Key : KeyColumn {
        Encoding encoding;
        size_t last_word;  // index of the row's word that has the mark if this key is inexact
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
