// What the batch node needs that differs between the versions of PostgreSQL.
#pragma once

#include "pg/server.h"

extern "C" {
#include <catalog/objectaccess.h>
#include <catalog/pg_proc.h>
#include <commands/explain.h>
#include <executor/execExpr.h>
#include <executor/nodeAgg.h>
#include <nodes/pathnodes.h>
#include <pgstat.h>
#include <utils/acl.h>
#include <utils/datetime.h>
#include <utils/guc.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/tuplesort.h>
#if PG_VERSION_NUM >= 180000
#include <commands/explain_format.h>
#include <commands/explain_state.h>
#endif
}

namespace multiselect {

inline AclResult right_to_execute(Oid function, Oid role) {
#if PG_VERSION_NUM >= 160000
    return object_aclcheck(ProcedureRelationId, function, role, ACL_EXECUTE);
#else
    return pg_proc_aclcheck(function, role, ACL_EXECUTE);
#endif
}

// What the executor does for a function that an expression calls.
inline void check_right_to_execute(Oid function) {
    const AclResult result = right_to_execute(function, GetUserId());
    if (result != ACLCHECK_OK) aclcheck_error(result, OBJECT_FUNCTION, get_func_name(function));
    InvokeFunctionExecuteHook(function);
}

// For pg_stat_user_tables.seq_tup_read.
inline void count_rows_read(Relation table, size_t rows) {
    if (!pgstat_should_count_relation(table)) return;
#if PG_VERSION_NUM >= 160000
    table->pgstat_info->counts.tuples_returned += static_cast<int64>(rows);
#else
    table->pgstat_info->t_counts.t_tuples_returned += static_cast<int64>(rows);
#endif
}

// Copies a new state that is passed by reference into the aggregate's memory, and frees the old
// one.
inline Datum replace_state(AggState* node, AggStatePerTrans transition, NullableDatum state,
                           NullableDatum old) {
#if PG_VERSION_NUM >= 160000
    return ExecAggCopyTransValue(node, transition, state.value, state.isnull, old.value,
                                 old.isnull);
#else
    return ExecAggTransReparent(node, transition, state.value, state.isnull, old.value, old.isnull);
#endif
}

struct SortedValue {
    Datum value;
    Datum abbreviation;  // the same for equal values
};

// Of a sort without NULLs. One that is passed by reference is a copy in the current memory context.
inline std::optional<SortedValue> next_sorted_value(Tuplesortstate* sort) {
    SortedValue next{};
    bool is_null = false;
#if PG_VERSION_NUM >= 160000
    const bool found =
        tuplesort_getdatum(sort, true, true, &next.value, &is_null, &next.abbreviation);
#else
    const bool found = tuplesort_getdatum(sort, true, &next.value, &is_null, &next.abbreviation);
#endif
    return found ? std::optional(next) : std::nullopt;
}

// TZ or DTZ, with an offset in seconds east; DYNTZ; or UNKNOWN_FIELD if it is no abbreviation.
inline int decode_zone_abbreviation(char* lower_case_name, int* offset) {
    pg_tz* zone = nullptr;
#if PG_VERSION_NUM >= 160000
    int type = 0;
    DateTimeErrorExtra extra{};
    return DecodeTimezoneAbbrev(0, lower_case_name, &type, offset, &zone, &extra) == 0 ? type
                                                                                       : DYNTZ;
#else
    return DecodeTimezoneAbbrev(0, lower_case_name, offset, &zone);
#endif
}

// Whether EXPLAIN puts the table's name before a column's.
inline bool qualifies_columns(const ExplainState* output) {
#if PG_VERSION_NUM >= 180000
    return output->rtable_size > 1 || output->verbose;
#else
    return list_length(output->rtable) > 1 || output->verbose;
#endif
}

// From PostgreSQL 16 on, the planner drops keys that cannot tell groups apart.
inline List* group_keys_of(const PlannerInfo* root) {
#if PG_VERSION_NUM >= 160000
    return root->processed_groupClause;
#else
    return root->parse->groupClause;
#endif
}

}  // namespace multiselect
