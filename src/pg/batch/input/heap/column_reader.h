// Takes columns out of heap or index tuples, a column at a time for all rows of a batch.
//
// Each row has an offset into its tuple, and its NULL bits. Stepping over a column of fixed length
// is arithmetic on vectors of those two, and does not touch the tuples. So rows with NULLs take the
// same path as rows without.
#pragma once

#include "pg/batch/batch.h"

extern "C" {
#include <access/tupdesc.h>
}

namespace multiselect {

// A HeapTupleHeader or an IndexTuple. They differ only in their headers.
using StoredTuple = const char*;
enum class TupleFormat : uint8_t { kHeap, kIndex };

class ColumnReader {
  public:
    // Walks the columns from number `first` up to the last that is wanted.
    ColumnReader(TupleDesc layout, TupleFormat format, const Bitmapset* wanted, int first = 1);

    bool has_columns() const { return !attributes_.empty(); }

    // Values that are passed by reference point into the tuples. Two readers can divide the columns
    // between them: the one that starts at column 1 leaves in `offsets`, unless that is null, where
    // each row's last column has ended, and the other goes on from there.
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
    int first_index_;
    std::span<Attribute> attributes_;
};

}  // namespace multiselect
