// Recognizes this extension's functions in the catalogs, wherever they have been moved.
#pragma once

#include "pg/server.h"

namespace multiselect {

bool is_own_function(Oid function);

// Whether all its support functions are ours.
bool is_own_aggregate(Oid aggregate);

// Raises an error if the aggregate joins support functions of ours to others. One side would then
// misread the other's state.
void refuse_mixed_aggregate(Oid aggregate);

// The extension's aggregate with this name and the arguments of `model`; InvalidOid if there is
// none in this database. Does not depend on search_path.
Oid find_own_aggregate(const char* name, Oid model);

}  // namespace multiselect
