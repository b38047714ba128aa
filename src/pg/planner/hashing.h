// What hashing would do to a query level that the server sorts: to its memory, and to its groups.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// A hash table stops admitting groups when its memory is spent, but the states of the groups that
// it has may go on growing. In rising order of danger:
enum class StateGrowth : uint8_t {
    kNone,
    // The batch node keeps these within its memory, and HashAggregate does not: min or max of
    // values of any length, and our states that FILTER clauses let a group make long after its
    // admission.
    kBoundedByBatchNode,
    // Such as the state of array_agg. Only a plan that holds one group at a time is safe.
    kUnbounded,
};

StateGrowth find_state_growth(const PlannerInfo* root);

// False if equal keys may have different hash values. The server's hash function for `name` ignores
// the collation, which its equality obeys.
bool keys_hash_consistently(const PlannerInfo* root);

}  // namespace multiselect
