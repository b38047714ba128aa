// Recognises what belongs to TimescaleDB, from the catalogs and from what any plan shows. We
// neither link to it nor read its structures.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/plannodes.h>
}

namespace multiselect {

// For one of its time_bucket functions, the name in C, which tells them apart. Otherwise empty.
std::string_view time_bucket_symbol(Oid function);

// Whether it is a ChunkAppend that returns just the rows of the children that it has kept when the
// executor started, whichever process reads which child.
bool is_plain_chunk_append(Plan* plan);

}  // namespace multiselect
