// Many rows at a time, stored by column.
#pragma once

#include "pg/server.h"

extern "C" {
#include <access/htup_details.h>
#include <nodes/bitmapset.h>
}

namespace multiselect {

// A page's rows fit. It is a multiple of 8, so that arrays of this many entries stay aligned.
constexpr size_t kBatchRows = TYPEALIGN(8, MaxHeapTuplesPerPage);

constexpr size_t kCacheLine = 64;

// A position in a batch's columns.
using Row = uint16;
// In rising order, which is that of the input.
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
    // Whether the rows all have one Datum, and no NULL. Mostly the last row says no.
    bool is_uniform(Rows rows) const {
        const Datum first = values[rows.front()];
        return values[rows.back()] == first && std::ranges::all_of(rows, [&](Row row) {
                   return values[row] == first && !nulls[row];
               });
    }
    Column from(size_t row) const { return {values + row, nulls + row}; }
};

// A column has entries only for the batch's rows, and only if its reader asked for it.
struct Batch {
    const Column* columns = nullptr;
    Rows rows;

    // By attribute number, which counts from 1.
    const Column& column(int number) const { return columns[number - 1]; }
    Batch with_rows(Rows others) const { return {columns, others}; }
};

inline Rows all_rows() {
    static constexpr auto kAll = [] {
        std::array<Row, kBatchRows> all{};
        std::iota(all.begin(), all.end(), Row{0});
        return all;
    }();
    return kAll;
}

// Writes the rows that pass to `memory`, without a branch on the outcome. They may lie there.
template <class Test>
Rows keep_rows(Rows rows, Row* memory, const Test& passes) {
    size_t kept = 0;
    for (const Row row : rows) {
        memory[kept] = row;
        kept += passes(row);
    }
    return {memory, kept};
}

// A query with very many columns gets fewer rows at a time.
inline size_t rows_that_fit(size_t bytes_per_row) {
    const size_t rows = tuning::kMostColumnBytes / std::max<size_t>(bytes_per_row, 1);
    return std::clamp<size_t>(rows / 8 * 8, 8, kBatchRows);
}

// One allocation, from which arrays with an entry for each row are cut.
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

// About what palloc takes for that many bytes: it rounds small sizes up to a power of two, and adds
// a header.
constexpr size_t chunk_bytes(size_t size) {
    return (size < ALLOCSET_SEPARATE_THRESHOLD ? std::bit_ceil(size) : size) + 2 * sizeof(void*);
}

// Most rows leave no garbage, and then the call would be a good part of their cost.
inline void reset_if_used(MemoryContext context) {
    if (!context->isReset || context->firstchild != nullptr) MemoryContextReset(context);
}

template <class Visit>
void for_each_member(const Bitmapset* set, const Visit& visit) {
    for (int member = bms_next_member(set, -1); member >= 0; member = bms_next_member(set, member))
        visit(member);
}

}  // namespace multiselect
