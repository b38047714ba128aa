// Classifies plan nodes by whether a Source (source/source.h) can stand in for them. The planner
// and the executor both use this file, so that they agree on which nodes are read in batches.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/plannodes.h>
}

namespace multiselect {

// Even if its kind has a Source, a node is read row by row if the executor finds that necessary:
// for example, if the node returns a system column, or its table is not a heap.
enum class NodeKind : uint8_t {
    kTableScan,
    kAppend,
    kChunkAppend,  // TimescaleDB's ChunkAppend
    kProjection,   // a Result or a Subquery Scan: it filters and projects the rows of one input
    kLookupJoin,   // a Hash Join that needs at most one match per outer row; see join/lookup_join.h
    // The remaining kinds have no Source. For a node of kind kHasMovableTargets,
    // planner/batch_input.cpp can move the target list's expressions to a Result above it, which
    // computes them in batches.
    kHasMovableTargets,
    kOther,
};

// Returns the kind of a plan node. This also works before setrefs.c has resolved the plan's Vars.
NodeKind kind_of(Plan* plan);

// Returns whether `plan` and all nodes below it are of kinds that have a Source.
bool is_all_read_in_batches(Plan* plan);

// Returns whether a Source that stands in for `plan` would do any work in batches. It would not if
// it only passed on the rows of nodes that are read row by row, such as an Append of Foreign Scans.
bool gains_from_source(Plan* plan);

}  // namespace multiselect
