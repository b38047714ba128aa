// LookupTable is the hash table of a lookup join (see lookup_join.h). For each key of the inner
// side, it stores the *kept* columns of that key's one row, which are the columns that the join
// reads. Keys are hashed and compared as the machine words that KeyWords makes of them.
#pragma once

#include "pg/batch/key_words.h"
#include "pg/batch/scan_memory.h"
#include "pg/storage/slab_allocator.h"

namespace multiselect {

class LookupTable {
  public:
    // An entry is an array of words with these parts, in order:
    // - the key words;
    // - a NullableDatum for each key, if the words cannot always tell keys apart;
    // - a Datum for each kept column;
    // - a bool for each kept column, which says whether it is NULL.
    using Entry = const uint64*;

    // Estimates the bytes that a table of `rows` inner rows takes. `columns` is the number of their
    // columns, keys included, and `width` is the planner's estimate of a row's bytes. `clauses` are
    // the join's hash clauses.
    static double bytes_for(double rows, int columns, int width, const List* clauses);

    // The batches given to add() have the columns of `layout`, followed by those of `keys`. `kept`
    // has the attribute numbers of the columns to store.
    LookupTable(TupleDesc layout, const Bitmapset* kept, std::span<const KeyColumn> keys,
                MemoryContext scratch_context);

    // --- Building

    enum class Outcome : uint8_t { kAdded, kNoRoom, kRepeatedKey };

    void begin(double expected_rows);
    // Adds the batch's rows, none of which may have a NULL key. A row whose key is in the table
    // already is left out, and ends the call with kRepeatedKey unless `may_repeat` is set. The
    // result is kNoRoom if the table would have to grow past get_hash_memory_limit().
    Outcome add(const Batch& batch, bool may_repeat, const ScanMemory& memory);
    void clear();

    size_t size() const { return size_; }
    size_t slot_count() const { return slots_.size(); }
    size_t bytes() const { return entries_.size_bytes() + slots_.size_bytes() + values_.held(); }

    // --- Probing

    // Sets found[row] to the entry with the row's key, or to null. `keys` describes the key columns
    // of `batch`, and none of the rows may have a NULL key.
    void find(const Batch& batch, const KeyWords& keys, Entry* found, const ScanMemory& memory);
    // Writes the kept columns of found[row] to `columns` for each of `rows`, or NULLs where
    // found[row] is null.
    void read(const Entry* found, Rows rows, const Column* columns) const;

  private:
    struct Kept {
        int number;
        int16 length;
        bool by_value;
    };

    uint64* words_for(const Batch& batch, const KeyWords& keys, const ScanMemory& memory);
    size_t start_of(uint64 hash) const {
        return static_cast<size_t>(uint128{hash} * slots_.size() >> 64);
    }
    uint64* entry(size_t number) const { return entries_.data() + number * entry_words_; }
    template <size_t kWords>
    uint32& search(const Batch& batch, Row row, const KeyWords& keys, const uint64* words,
                   size_t slot) const;
    bool make_room(size_t entries);
    bool fill(uint64* entry, const Batch& batch, Row row);
    std::optional<Datum> keep(Datum value, int length);

    KeyWords keys_;
    std::span<const KeyColumn> key_columns_;
    std::span<Kept> kept_;
    // Where an entry's Datums and NULL flags start, and the size of an entry, all in words.
    size_t values_at_;
    size_t nulls_at_;
    size_t entry_words_;
    MemoryContext context_;
    OnDemand<uint64*> words_;

    // `slots_` is a hash table with linear probing, in which a slot holds the number of an entry,
    // or 0 if it is empty. Entry 0 has only NULLs, and read() uses it for rows without a match.
    std::span<uint64> entries_;
    std::span<uint32> slots_;
    size_t size_ = 0;
    size_t expected_ = 0;
    SlabAllocator values_;
    // The latest by-reference values that were copied to `values_`, indexed by their hash. Many
    // rows have the same value, such as a country's name, and sharing one copy keeps the table
    // small and in the CPU cache.
    std::span<std::string_view> recent_values_;
};

}  // namespace multiselect
