// Which plan nodes a Source stands in for. The planner and the executor both ask here.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/plannodes.h>
}

namespace multiselect {

// A node of a kind that has a Source is still read through its rows if the executor finds that it
// must be: if it returns a system column, say, or its table is not a heap.
enum class NodeKind : uint8_t {
    kTableScan,
    kAppend,
    kChunkAppend,  // of TimescaleDB
    kProjection,   // a Result or a Subquery Scan: it filters and projects the rows of one input
    kLookupJoin,
    // The rest have no Source.
    kComputesRows,  // its output expressions can be moved to a Result above it
    kOther,
};

// The plan's columns need not be resolved yet.
NodeKind kind_of(Plan* plan);

// Whether the plan and all nodes below it are of kinds that have a Source.
bool is_all_read_in_batches(Plan* plan);

// Whether a Source for the plan would do more than to pass on the rows of other nodes.
bool gains_from_source(Plan* plan);

}  // namespace multiselect
