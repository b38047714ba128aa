// The server groups by sorting at any query level that has an ordered-set aggregate. These checks
// tell whether hashing is safe there instead: whether it stays within its memory limit, and whether
// it forms the same groups. accelerate.cpp and level_facts.cpp use them.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// HashAggregate stops admitting groups when its memory is spent, but the transition states of the
// groups that it has may go on growing, as that of array_agg does. Returns whether this level has
// such states. The batch node, in contrast, keeps them within its memory limit.
bool states_may_outgrow_hash_table(const PlannerInfo* root);

// Returns false if equal grouping keys may have different hash values. That happens for the type
// `name` under a nondeterministic collation: its equality obeys the collation, but the server's
// hash function for it does not.
bool keys_hash_consistently(const PlannerInfo* root);

}  // namespace multiselect
