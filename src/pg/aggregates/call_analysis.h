// What the expressions of the running aggregate call tell, before its rows do.
#pragma once

#include "pg/aggregates/call_form.h"

namespace multiselect {

// Whether all rows of a group are certain to bring the same request.
bool has_constant_request(FunctionCallInfo fcinfo, CallForm form);

// Whether the request has few entries, judged by the first row or by the look of a direct argument.
// Only speed depends on it.
bool asks_for_little(FunctionCallInfo fcinfo, CallForm form);

// Looks for a constant as the call's value and a column as its request, as in quantile_cont(0.5,
// x).
Swapped find_swapped_argument(FunctionCallInfo fcinfo, CallForm form);

// Whether the call's first ORDER BY key is its value, descending. For quantile_by, that is the
// argument which SQL calls the key.
bool orders_value_descending(FunctionCallInfo fcinfo, CallForm form);

// The ordering operator: the one that WITHIN GROUP names, or else the type's own.
Oid order_of_call(FunctionCallInfo fcinfo, Oid type);

// For quantile_by with a key that has a collation. The parser derives the call's from both the
// value and the key, and a combine function sees no other. Raises an error unless that is the
// key's.
void check_collation_of_key(FunctionCallInfo fcinfo);

// Whether no call but mode() reads the states of the running one.
bool serves_only_mode(FunctionCallInfo fcinfo);

}  // namespace multiselect
