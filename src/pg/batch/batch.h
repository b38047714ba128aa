// Many rows at a time, stored by column.
#pragma once

#include "pg/server.h"

extern "C" {
#include <access/htup_details.h>
#include <nodes/bitmapset.h>
}

namespace multiselect {

// A page's rows must fit.
constexpr size_t kBatchRows = MaxHeapTuplesPerPage;

// A position in a batch's columns.
using Row = uint16;
using Rows = std::span<Row>;

struct Column {
    Datum* values = nullptr;
    bool* nulls = nullptr;

    NullableDatum at(Row row) const { return {values[row], nulls[row]}; }
};

// A column has entries only for the batch's rows, and only if its reader asked for it.
struct Batch {
    const Column* columns = nullptr;
    Rows rows;  // in the order of the input

    // By attribute number, which counts from 1.
    const Column& column(int number) const { return columns[number - 1]; }
    Batch with_rows(Rows others) const { return {columns, others}; }
};

inline Rows first_rows(Row* memory, size_t count) {
    static constexpr auto kAll = [] {
        std::array<Row, kBatchRows> all{};
        std::iota(all.begin(), all.end(), Row{0});
        return all;
    }();
    std::copy_n(kAll.begin(), count, memory);
    return {memory, count};
}

// Keeps the rows that pass, in place, and without a branch on the outcome.
template <class Test>
Rows keep_rows(Rows rows, const Test& passes) {
    size_t kept = 0;
    for (const Row row : rows) {
        rows[kept] = row;
        kept += passes(row);
    }
    return rows.first(kept);
}

template <class Visit>
void for_each_member(const Bitmapset* set, const Visit& visit) {
    for (int member = bms_next_member(set, -1); member >= 0; member = bms_next_member(set, member))
        visit(member);
}

}  // namespace multiselect
