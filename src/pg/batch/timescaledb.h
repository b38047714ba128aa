// Recognises TimescaleDB's time_bucket functions and its ChunkAppend plan node, so that the batch
// node can compute the former and stand in for the latter. We use only the catalogs and the fields
// that any CustomScan has. We neither link to TimescaleDB nor read its private structures.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/plannodes.h>
}

namespace multiselect {

// If `function` is one of TimescaleDB's time_bucket functions, returns the name of its C symbol,
// which tells the variants apart. Otherwise returns an empty string.
std::string_view time_bucket_symbol(Oid function);

// Returns whether `plan` is a ChunkAppend that we can replace by reading its children in turn. That
// requires that it returns exactly the rows of the children that it kept at executor startup, and
// in a parallel plan, that it does not matter which process reads which child.
bool is_plain_chunk_append(Plan* plan);

}  // namespace multiselect
