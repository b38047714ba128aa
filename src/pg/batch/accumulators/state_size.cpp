#include "pg/batch/accumulators/state_size.h"

#include "pg/aggregates/own_objects.h"

extern "C" {
#include <access/htup_details.h>
#include <access/transam.h>
#include <catalog/pg_aggregate.h>
#include <catalog/pg_type.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
}

namespace multiselect {

// We assume that a state of a variable-length type or of type internal grows, unless the catalog
// shows otherwise for a built-in aggregate. An internal state of fixed size has an aggtransspace. A
// state with an initial value is a fixed array of sums, as for avg(float8). An aggregate with a
// sort operator is min() or max().
StateSize size_of_state(const Aggref* call) {
    using enum StateSize;
    const bool is_internal = call->aggtranstype == INTERNALOID;
    if (!is_internal && get_typlen(call->aggtranstype) > 0) return kFixed;

    HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(call->aggfnoid));
    if (!HeapTupleIsValid(tuple))
        elog(ERROR, "cache lookup failed for aggregate %u", call->aggfnoid);
    const FormData_pg_aggregate aggregate = *reinterpret_cast<Form_pg_aggregate>(GETSTRUCT(tuple));
    const bool has_first_state = !heap_attisnull(tuple, Anum_pg_aggregate_agginitval, nullptr);
    ReleaseSysCache(tuple);

    if (call->aggfnoid >= FirstGenbkiObjectId)
        return is_own_function(aggregate.aggtransfn) ? kFixed : kGrowing;
    if (is_internal) return aggregate.aggtransspace > 0 ? kFixed : kGrowing;
    if (has_first_state) return kFixed;
    return OidIsValid(aggregate.aggsortop) ? kOneValue : kGrowing;
}

}  // namespace multiselect
