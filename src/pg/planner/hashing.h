// What hashing would do to a query level that the server sorts: to its memory, and to its groups.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// HashAggregate stops admitting groups when its memory is spent, but the states of the groups that
// it has may go on growing. Returns whether this level has such states. The batch node keeps them
// within its memory.
bool states_may_outgrow_hash_table(const PlannerInfo* root);

// False if equal keys may have different hash values. The server's hash function for `name` ignores
// the collation, which its equality obeys.
bool keys_hash_consistently(const PlannerInfo* root);

}  // namespace multiselect
