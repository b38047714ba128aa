// The inner side of a lookup join: for each key, the columns of its one row.
#pragma once

#include "pg/batch/key_words.h"
#include "pg/batch/scan_memory.h"
#include "pg/storage/slab_allocator.h"

namespace multiselect {

class LookupTable {
  public:
    // An entry is the words of its keys, a NullableDatum for each key if words cannot always tell
    // keys apart, the values of the kept columns, and their NULL flags.
    using Entry = const uint64*;

    // About what a table takes whose rows have those columns, keys included, and that width.
    // `clauses` are the join's hash clauses.
    static double bytes_for(double rows, int columns, int width, const List* clauses);

    // The inner batches have the columns of `layout`, and `keys` after those.
    LookupTable(TupleDesc layout, const Bitmapset* kept, std::span<const KeyColumn> keys,
                MemoryContext scratch_context);

    // --- Building

    enum class Outcome : uint8_t { kAdded, kNoRoom, kRepeatedKey };

    void begin(double expected_rows);
    // None of the rows has a NULL key. A row whose key is there already is left out, and ends the
    // call unless it `may_repeat`. The table never grows past the hash memory limit.
    Outcome add(const Batch& batch, bool may_repeat, const ScanMemory& memory);
    void clear();

    size_t size() const { return size_; }
    size_t slot_count() const { return slots_.size(); }
    size_t bytes() const { return entries_.size_bytes() + slots_.size_bytes() + values_.held(); }

    // --- Probing

    // Sets found[row] to the row's entry, or to null. None of the rows has a NULL key.
    void find(const Batch& batch, const KeyWords& keys, Entry* found, const ScanMemory& memory);
    // Writes the kept columns of each row's entry, and NULLs for a row without one.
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
    size_t values_at_;  // these three in words
    size_t nulls_at_;
    size_t entry_words_;
    MemoryContext context_;
    OnDemand<uint64*> words_;

    // Entry 0 has only NULLs, and a slot that holds 0 is empty. Open addressing.
    std::span<uint64> entries_;
    std::span<uint32> slots_;
    size_t size_ = 0;
    size_t expected_ = 0;
    SlabAllocator values_;
    // Copies of short values, by their hash. Many rows have the same country or plan, and sharing
    // it keeps the table small and in the processor's cache.
    std::span<std::string_view> recent_values_;
};

}  // namespace multiselect
