// Citus splits an aggregate between machines by running it inside aggregates of its own, whose
// first argument names ours. They call our support functions without the call's expression, which
// has the types, and with a new FmgrInfo for each row, in which nothing can be cached.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/primnodes.h>
}

namespace multiselect {

// Returns the aggregate of ours that the call's first argument names, or else InvalidOid.
Oid wrapped_aggregate(const Aggref* wrapper);

void use_lasting_function_info(FunctionCallInfo fcinfo);

// Makes such a call look like one from the executor, and returns whether it is one. For every
// function, the expression has the state and then the aggregate's arguments.
inline bool complete_wrapped_call(FunctionCallInfo fcinfo) {
    if (likely(fcinfo->flinfo->fn_expr != nullptr)) return false;
    use_lasting_function_info(fcinfo);
    return true;
}

// Whether the calling node wraps our aggregates. Its states then leave the machine or come from
// another, and its Aggref does not have our arguments.
bool is_wrapped(FunctionCallInfo fcinfo);

// A TOAST pointer means nothing on another machine.
void detoast_arguments(FunctionCallInfo fcinfo);

}  // namespace multiselect
