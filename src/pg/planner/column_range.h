// How far apart a column's values lie in the rows that a query reads, by its statistics.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

constexpr double kUnknown = std::numeric_limits<double>::infinity();

// A number as it is, and a time or an interval in seconds. None for other types and infinities.
std::optional<double> as_number(Datum value, Oid type);

// The share of the rows that the conditions on this column alone select.
double selected_share(PlannerInfo* root, const Var* column);

// The same column in each partition, child table or branch of UNION ALL that has it as a Var.
List* columns_of_children(PlannerInfo* root, const Var* column);

// In the unit of as_number, or kUnknown.
double range_of(PlannerInfo* root, Var* column);

}  // namespace multiselect
