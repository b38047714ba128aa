// What the expressions of the running aggregate call tell, before its rows do.
#pragma once

#include "pg/server.h"

namespace multiselect {

// Whether all rows of a group are certain to bring the same request.
bool has_constant_request(FunctionCallInfo fcinfo);

// Whether the request has few entries, judged by the first row or by the look of a direct argument.
// Only speed depends on it.
bool asks_for_little(FunctionCallInfo fcinfo, Oid request_type);

// The ordering operator: the one that WITHIN GROUP names, or else the type's own.
Oid order_of_call(FunctionCallInfo fcinfo, Oid type);

}  // namespace multiselect
