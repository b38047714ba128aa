// The entry point of input/heap/, for make_source.cpp. It makes the Source that stands in for a Seq
// Scan, Index Scan, Index Only Scan or Bitmap Heap Scan of a heap table.
#pragma once

#include "pg/batch/source/node_source.h"

namespace multiselect {

// Returns a Source for the `wanted` columns of the scan's target list, or null if the scan must be
// read row by row through ExecProcNode. `shared` is null unless the scan is one of several
// partitions, which can then share their compiled expressions.
Source* make_table_scan(ScanState* scan, const Bitmapset* wanted, SharedProjections* shared);

}  // namespace multiselect
