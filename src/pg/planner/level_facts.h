// Analyzes a query level to tell whether it can use the batch node, and with which options. The
// answer is the same for all of the level's tables and partitions. hooks.cpp asks before it
// reprices scans, and batch_paths.cpp before it makes paths.
#pragma once

#include "pg/batch/grouping/aggregation.h"
#include "pg/planner/hashing.h"
#include "pg/planner/reasons.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

struct LevelFacts {
    bool calls_our_aggregate = false;
    BatchOptions options{};
    bool states_may_grow = false;  // see states_may_outgrow_hash_table
    AggClauseCosts costs{};
    Oid volatile_function = InvalidOid;  // one that the level calls, to name in a message
    std::optional<Decline> decline{};    // set if the level cannot use the batch node

    bool suits_node() const { return calls_our_aggregate && !decline; }
};

// Returns whether this level is the one whose facts facts_of has cached.
bool are_facts_known(const PlannerInfo* root);

// Returns the level's facts. Those of the most recent level are cached, because the hooks ask again
// for each of what may be thousands of partitions.
LevelFacts facts_of(PlannerInfo* root);

}  // namespace multiselect
