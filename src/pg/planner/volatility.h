// Whether the order in which a query level evaluates its expressions can change its answer.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// Unlike contain_volatile_functions, this looks into subqueries that are planned already. The
// function is InvalidOid if something else is volatile, such as the next value of an identity
// column.
std::optional<Oid> find_volatile_function(PlannerInfo* root, void* expression);

// A level's *parts* are its input with the keys, and each argument, FILTER clause and transition
// function of its aggregates. The server takes one row through all parts. The batch node takes many
// rows through one part, and then through the next.
struct LevelVolatility {
    bool has_volatile_input = false;
    bool has_volatile_argument = false;  // or FILTER clause
    // Whether one part is volatile and another is volatile or stable, and so might notice that. For
    // example, set_config() in WHERE can change the time zone that an argument's extract() uses.
    // The same goes for the aggregates' parts and the output of groups.
    bool depends_on_order = false;
    Oid volatile_function = InvalidOid;  // one of them, to name it
};

LevelVolatility find_level_volatility(PlannerInfo* root);

}  // namespace multiselect
