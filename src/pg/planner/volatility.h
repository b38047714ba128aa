// Tells whether the order in which a query level evaluates its expressions can change its result.
// Acceleration (accelerate.cpp) and the batch node (level_facts.cpp) can both change that order, so
// they check here first.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Returns a volatile function that `expression` calls, or nullopt if nothing in it is volatile. The
// result is InvalidOid if the volatile node is not a function call, such as the next value of an
// identity column. Unlike contain_volatile_functions, this also looks into subqueries that are
// already planned.
std::optional<Oid> find_volatile_function(PlannerInfo* root, void* expression);

// We divide a query level into *parts*. Its input, with the grouping keys, is one part, and so is
// each argument, FILTER clause and transition function of its aggregates. The server takes one row
// through all parts before it reads the next row. The batch node takes many rows through one part,
// and then through the next part.
struct LevelVolatility {
    bool has_volatile_input = false;
    bool has_volatile_argument = false;  // an aggregate's argument or FILTER clause is volatile
    // True if one part is volatile and another is volatile or stable, so that the second might see
    // side effects of the first. For example, set_config() in WHERE can change the time zone that
    // extract() uses in an argument. With GROUP BY, this is also true if the same holds between a
    // part of an aggregate and what is evaluated for each group (the target list and HAVING).
    bool depends_on_order = false;
    Oid volatile_function = InvalidOid;  // one of the volatile functions, to name in a message
};

LevelVolatility find_level_volatility(PlannerInfo* root);

}  // namespace multiselect
