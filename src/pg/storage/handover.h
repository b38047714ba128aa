// Files that a parallel worker leaves for its leader.
//
// They must outlive the worker, and go even if the leader never reads a row. So all lie in one
// file set named after the leader, which removes that set whenever it leaves parallel mode.
#pragma once

#include "pg/server.h"
#include "pg/storage/extent.h"

extern "C" {
#include <storage/fd.h>
}

namespace multiselect {

void install_handover_hooks();

// In a worker. Fills in the name's tablespace.
File create_handover_file(FileName& name);

// In the leader.
File open_handover_file(const FileName& name);

}  // namespace multiselect
