// ColumnReader deforms heap or index tuples into the columns of a batch, for TupleScan. Where the
// server deforms one tuple at a time, it reads one column at a time for all rows.
//
// It keeps two arrays with an entry for each row: the current offset into the tuple, and the
// tuple's NULL bits. Stepping over a fixed-length column is vector arithmetic on these arrays, and
// does not touch the tuples. So rows with NULLs take the same code path as rows without.
#pragma once

#include "pg/batch/batch.h"

extern "C" {
#include <access/tupdesc.h>
}

namespace multiselect {

// Points to a HeapTupleHeaderData or an IndexTupleData. The data after either header has the same
// format.
using StoredTuple = const char*;
enum class TupleFormat : uint8_t { kHeap, kIndex };

class ColumnReader {
  public:
    // The reader will read the columns in `wanted` whose attribute number is at least `first`.
    ColumnReader(TupleDesc layout, TupleFormat format, const Bitmapset* wanted, int first = 1);

    bool has_columns() const { return !attributes_.empty(); }
    // Returns whether this reader starts at column `first`, from the offsets that a reader of the
    // earlier columns has saved. Otherwise it starts at each tuple's first column.
    bool resumes() const { return first_index_ > 0; }
    // Returns about how many bytes of a heap tuple the reader needs, header included. The result is
    // BLCKSZ if that depends on a variable-length column.
    size_t reach() const { return reach_; }

    // Fills `columns` from tuples[row] for each of `rows`. By-reference Datums point into the
    // tuples. offsets[row] passes a position in the tuple from one reader to the next: a reader
    // that resumes() starts there, and any other reader saves there where its last column ended,
    // unless `offsets` is null.
    void read(const StoredTuple* tuples, Rows rows, const Column* columns, uint32* offsets) const;

  private:
    struct Attribute {
        int16 length;
        uint8 alignment;
        bool by_value;
        bool wanted;
    };
    class Walk;

    void add_defaults(const StoredTuple* tuples, Rows rows, int index, Column column) const;

    TupleDesc layout_;
    TupleFormat format_;
    int first_index_ = 0;
    size_t reach_;
    std::span<Attribute> attributes_;
};

}  // namespace multiselect
