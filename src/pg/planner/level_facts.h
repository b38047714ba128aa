// What the batch node must know of a query level, whichever partition is being planned.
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
    bool states_may_grow = false;  // beyond the memory of a HashAggregate
    AggClauseCosts costs{};
    Oid volatile_function = InvalidOid;
    std::optional<Decline> decline{};  // why the level cannot have the node

    bool suits_node() const { return calls_our_aggregate && !decline; }
};

// Whether facts_of has just been called for this level.
bool are_facts_known(const PlannerInfo* root);

// They are found once, as a level may have thousands of partitions.
LevelFacts facts_of(PlannerInfo* root);

}  // namespace multiselect
