// A Parallel Hash gives each process only a share of the inner side, so the batch node cannot look
// rows up in it. Where the table is expected to fit, each process builds all of it instead.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// For a partial path. Changes copies, so that the server's own paths stay as they are.
Path* with_private_lookups(Path* path);

}  // namespace multiselect
