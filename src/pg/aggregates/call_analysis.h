// What the expressions of the running aggregate call tell, before its rows do.
#pragma once

#include "pg/aggregates/call_form.h"

namespace multiselect {

// Whether all rows of a group are certain to bring the same request.
bool has_constant_request(FunctionCallInfo fcinfo, CallForm form);

// Whether the request has few entries, judged by the first row or by the look of a direct argument.
// Only speed depends on it.
bool asks_for_little(FunctionCallInfo fcinfo, CallForm form);

// Whether the call has a constant for its value and a column for its request, as quantile_cont(0.5,
// x).
bool has_swapped_arguments(FunctionCallInfo fcinfo, CallForm form);

// Whether the call's first ORDER BY key is its value, descending.
bool orders_value_descending(FunctionCallInfo fcinfo);

// The ordering operator: the one that WITHIN GROUP names, or else the type's own.
Oid order_of_call(FunctionCallInfo fcinfo, Oid type);

// For quantile_by with a key that has a collation. The parser derives the call's from both the
// value and the key, and a combine function sees no other. Raises an error unless that is the
// key's.
void check_collation_of_key(FunctionCallInfo fcinfo);

// Whether no call but mode() reads the states of the running one.
bool serves_only_mode(FunctionCallInfo fcinfo);

}  // namespace multiselect
