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
    // Reads those of the wanted columns whose number is at least `first`.
    ColumnReader(TupleDesc layout, TupleFormat format, const Bitmapset* wanted, int first = 1);

    bool has_columns() const { return !attributes_.empty(); }
    // Whether it goes on from the offsets that a reader of the columns before `first` has left.
    bool resumes() const { return first_index_ > 0; }

    // Values that are passed by reference point into the tuples. `offsets` has, for each row,
    // where a reader's last column has ended. A reader that resumes() loads them, and any other
    // stores them unless the pointer is null.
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
    std::span<Attribute> attributes_;
};

}  // namespace multiselect
