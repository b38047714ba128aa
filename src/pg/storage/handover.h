// Files that a parallel worker leaves for its leader.
//
// They must outlive the worker, and go even if the leader never reads a row. So they lie in file
// sets that are named after the leader, which removes a whole set at a time.
#pragma once

#include "pg/server.h"
#include "pg/storage/extent.h"

extern "C" {
#include <storage/fd.h>
}

namespace multiselect {

// In a worker. Fills in the name's tablespace.
File create_handover_file(FileName& name);

// --- In the leader

File open_handover_file(const FileName& name);

// Where workers that start now may put their files. Reads the catalogs.
List* handover_tablespaces();

// No worker may be writing to the set. Safe in an abort.
void remove_handover_set(uint32 set, const List* tablespaces);

}  // namespace multiselect
