// Adapts the joins below a parallel batch node so that they can run as lookup joins
// (batch/input/join/lookup_join.h). Under a Parallel Hash, each process reads only a share of the
// inner side, but a lookup join needs all of it. So where the hash table is expected to fit in
// memory, each process builds a complete, private one instead. batch_paths.cpp uses this.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Returns the partial path `path` with such Parallel Hash joins replaced. It changes only copies,
// so the server's own paths stay as they are.
Path* with_private_lookups(Path* path);

}  // namespace multiselect
