// Takes columns out of heap tuples, a column at a time.
#pragma once

#include "pg/batch/batch.h"

extern "C" {
#include <access/tupdesc.h>
}

namespace multiselect {

class HeapColumns {
  public:
    HeapColumns(TupleDesc table, const Bitmapset* wanted);

    // Values that are passed by reference point into the tuples.
    void read(const HeapTupleHeader* tuples, Rows rows, const Column* columns) const;

  private:
    struct Attribute {
        int16 length;
        uint8 alignment;
        bool by_value;
        bool wanted;
    };

    void read_complete(const char** cursors, Rows rows, const Column* columns) const;
    void read_incomplete(HeapTupleHeader tuple, Row row, const Column* columns) const;

    TupleDesc table_;
    std::span<Attribute> attributes_;  // up to the last that is wanted
};

}  // namespace multiselect
