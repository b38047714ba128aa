// Defines Batch, the unit in which rows travel inside the batch node (node.h): up to kBatchRows
// rows, stored as an array of Datums and an array of null flags for each column. A Source
// (source/source.h) produces batches, and expressions, grouping and aggregates consume them. The
// file also has small helpers that all of these share.
#pragma once

#include "pg/server.h"

extern "C" {
#include <access/htup_details.h>
#include <nodes/bitmapset.h>
}

namespace multiselect {

// The most rows in a batch. All tuples of a heap page fit in one batch. The number is a multiple of
// 8, so that arrays of this many entries stay aligned when RowMemory lays them end to end.
constexpr size_t kBatchRows = TYPEALIGN(8, MaxHeapTuplesPerPage);

constexpr size_t kCacheLine = 64;

// A row number: an index into the arrays of a batch's columns.
using Row = uint16;
// A selection: a list of row numbers. They are in ascending order, which is the order of the input.
// A filter drops rows by making a shorter list, and leaves the columns as they are.
using Rows = std::span<const Row>;

struct Column {
    static constexpr size_t kRowBytes = sizeof(Datum) + sizeof(bool);

    Datum* values = nullptr;
    bool* nulls = nullptr;

    NullableDatum at(Row row) const { return {values[row], nulls[row]}; }
    void set(Row row, NullableDatum datum) const {
        values[row] = datum.value;
        nulls[row] = datum.isnull;
    }
    // Returns whether all of `rows` have the same Datum and none is NULL. `rows` must not be empty.
    // The last row is tested first, because it usually differs from the first if any row does.
    bool is_uniform(Rows rows) const {
        const Datum first = values[rows.front()];
        return values[rows.back()] == first && std::ranges::all_of(rows, [&](Row row) {
                   return values[row] == first && !nulls[row];
               });
    }
    // Returns a view of this column in which `row` has the number 0.
    Column from(size_t row) const { return {values + row, nulls + row}; }
};

// A view of columns that someone else owns. Only the columns that the consumer asked for are
// filled, and only at the row numbers in `rows`.
struct Batch {
    const Column* columns = nullptr;
    Rows rows;

    // `number` is an attribute number, so it counts from 1.
    const Column& column(int number) const { return columns[number - 1]; }
    Batch with_rows(Rows others) const { return {columns, others}; }
};

// Returns the row numbers 0, 1, ..., kBatchRows - 1.
inline Rows all_rows() {
    static constexpr auto kAll = [] {
        std::array<Row, kBatchRows> all{};
        std::iota(all.begin(), all.end(), Row{0});
        return all;
    }();
    return kAll;
}

// Writes the rows for which `passes` is true to `memory`, and returns that list. `memory` may be
// the array that holds `rows`. The loop does not branch on the outcome of the test.
template <class Test>
Rows keep_rows(Rows rows, Row* memory, const Test& passes) {
    size_t kept = 0;
    for (const Row row : rows) {
        memory[kept] = row;
        kept += passes(row);
    }
    return {memory, kept};
}

// Returns how many rows to process at a time if each takes `bytes_per_row`. This is kBatchRows
// unless a query has so many columns that they would exceed tuning::kMostColumnBytes. The result is
// a multiple of 8, and at least 8.
inline size_t rows_that_fit(size_t bytes_per_row) {
    const size_t rows = tuning::kMostColumnBytes / std::max<size_t>(bytes_per_row, 1);
    return std::clamp<size_t>(rows / 8 * 8, 8, kBatchRows);
}

// A single allocation, from which take() cuts arrays that have one entry for each row.
// `bytes_per_row` must cover the entry sizes of all arrays that will be taken.
class RowMemory {
  public:
    RowMemory(size_t rows, size_t bytes_per_row)
        : rows_(rows), next_(make_array<std::byte>(rows * bytes_per_row).data()) {}

    template <class T>
    T* take() {
        return reinterpret_cast<T*>(std::exchange(next_, next_ + rows_ * sizeof(T)));
    }
    Column take_column() { return {take<Datum>(), take<bool>()}; }

  private:
    size_t rows_;
    std::byte* next_;
};

// Estimates the memory that palloc(size) uses: palloc rounds small sizes up to a power of two, and
// adds a chunk header.
constexpr size_t chunk_bytes(size_t size) {
    return (size < ALLOCSET_SEPARATE_THRESHOLD ? std::bit_ceil(size) : size) + 2 * sizeof(void*);
}

// Resets a memory context, but skips the function call if the context is empty. Most rows allocate
// nothing in a scratch context, and MemoryContextReset() would be a good part of their cost.
inline void reset_if_used(MemoryContext context) {
    if (!context->isReset || context->firstchild != nullptr) MemoryContextReset(context);
}

template <class Visit>
void for_each_member(const Bitmapset* set, const Visit& visit) {
    for (int member = bms_next_member(set, -1); member >= 0; member = bms_next_member(set, member))
        visit(member);
}

}  // namespace multiselect
