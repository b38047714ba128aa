// Runs the core on a collection, within a plan node's memory.
#pragma once

#include "pg/collection.h"
#include "pg/plan_node.h"
#include "pg/server.h"
#include "pg/value_type.h"

namespace multiselect {

// Sorts the ranks and drops repeats. Returns those that remain.
std::span<Rank> sort_ranks(std::span<Rank> ranks);

// The values at the ranks, which must be strictly increasing and exist. The array and the values
// are allocated in `result_context`. The collection keeps its values, unless this is their last
// use.
std::span<Datum> select_values(PlanNode& node, ValueType& type, Collection& collection,
                               std::span<const Rank> ranks, bool last_use,
                               MemoryContext result_context);

}  // namespace multiselect
