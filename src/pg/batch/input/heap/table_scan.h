// Makes the source for a scan of a heap table.
#pragma once

#include "pg/batch/source/node_source.h"

namespace multiselect {

// Null if the scan must be read through its rows. `shared` is null unless it is one of several
// partitions.
Source* make_table_scan(ScanState* scan, const Bitmapset* wanted, SharedProjections* shared);

}  // namespace multiselect
