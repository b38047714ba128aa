// Estimates from pg_statistic the *range* of a column: the distance between its least and greatest
// value in the rows that a query reads. group_estimate.cpp derives numbers of groups from ranges,
// and first_groups.cpp shares two of the helpers.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/pathnodes.h>
}

namespace multiselect {

// An unknown range or count. It is infinite so that it also serves as an upper limit.
constexpr double kUnknown = std::numeric_limits<double>::infinity();

// Converts a Datum to a double: a number keeps its value, and a date, timestamp or interval becomes
// seconds. Returns nullopt for other types, and for infinities and NaN.
std::optional<double> as_number(Datum value, Oid type);

// Returns the selectivity of the table's quals that mention `column` and no other column.
double selected_share(PlannerInfo* root, const Var* column);

// Returns the Vars that correspond to `column` in the partitions, child tables or UNION ALL
// branches of its relation. A child in which the column is not a plain Var is left out.
List* columns_of_children(PlannerInfo* root, const Var* column);

// Returns the range of `column` in the unit of as_number, or kUnknown.
double range_of(PlannerInfo* root, Var* column);

}  // namespace multiselect
