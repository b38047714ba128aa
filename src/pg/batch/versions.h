// Wraps the server functions and structs that the batch node uses and that differ between major
// versions of PostgreSQL. This keeps most tests of PG_VERSION_NUM in one place.
#pragma once

#include "pg/server.h"

extern "C" {
#include <access/genam.h>
#include <access/htup_details.h>
#include <catalog/objectaccess.h>
#include <catalog/pg_proc.h>
#include <commands/explain.h>
#include <executor/execExpr.h>
#include <executor/nodeAgg.h>
#include <nodes/pathnodes.h>
#include <nodes/tidbitmap.h>
#include <optimizer/pathnode.h>
#include <pgstat.h>
#include <utils/acl.h>
#include <utils/datetime.h>
#include <utils/guc.h>
#include <utils/lsyscache.h>
#include <utils/rel.h>
#include <utils/snapmgr.h>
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

// Checks the EXECUTE privilege and calls the object access hook, as the executor does for each
// function that an expression calls.
inline void check_right_to_execute(Oid function) {
    const AclResult result = right_to_execute(function, GetUserId());
    if (result != ACLCHECK_OK) aclcheck_error(result, OBJECT_FUNCTION, get_func_name(function));
    InvokeFunctionExecuteHook(function);
}

// Adds `rows` to the table's seq_tup_read in pg_stat_user_tables.
inline void count_rows_read(Relation table, size_t rows) {
    if (!pgstat_should_count_relation(table)) return;
#if PG_VERSION_NUM >= 160000
    table->pgstat_info->counts.tuples_returned += static_cast<int64>(rows);
#else
    table->pgstat_info->t_counts.t_tuples_returned += static_cast<int64>(rows);
#endif
}

// Adds `rows` to idx_tup_fetch. `relation` is the index for an index scan, and the table for a
// bitmap heap scan.
inline void count_rows_fetched(Relation relation, size_t rows) {
    if (!pgstat_should_count_relation(relation)) return;
#if PG_VERSION_NUM >= 160000
    relation->pgstat_info->counts.tuples_fetched += static_cast<int64>(rows);
#else
    relation->pgstat_info->t_counts.t_tuples_fetched += static_cast<int64>(rows);
#endif
}

// Calls index_beginscan() for an IndexScanState or an IndexOnlyScanState. The scan must have no
// ORDER BY operators, that is, it must not order by distance.
template <class State>
IndexScanDesc begin_index_scan(State* node) {
    const auto begin = [&](Relation index, int key_count, auto... counters) {
        return in_context(node->ss.ps.state->es_query_cxt, [&] {
            return index_beginscan(node->ss.ss_currentRelation, index,
                                   node->ss.ps.state->es_snapshot, counters..., key_count, 0);
        });
    };
#if PG_VERSION_NUM >= 180000
    if constexpr (std::is_same_v<State, IndexScanState>) {
        return begin(node->iss_RelationDesc, node->iss_NumScanKeys, &node->iss_Instrument);
    } else {
        return begin(node->ioss_RelationDesc, node->ioss_NumScanKeys, &node->ioss_Instrument);
    }
#else
    if constexpr (std::is_same_v<State, IndexScanState>) {
        return begin(node->iss_RelationDesc, node->iss_NumScanKeys);
    } else {
        return begin(node->ioss_RelationDesc, node->ioss_NumScanKeys);
    }
#endif
}

// Sets up the second shared iterator of a parallel Bitmap Heap Scan, with which the server
// prefetches before PostgreSQL 18. We do not use it. But another process may run the server's own
// node for the same scan, if its lookup join has given way, and that node attaches to the iterator.
inline void prepare_servers_prefetching([[maybe_unused]] const BitmapHeapScanState* node) {
#if PG_VERSION_NUM < 180000
    if (node->prefetch_maximum <= 0) return;
    node->pstate->prefetch_iterator = tbm_prepare_shared_iterate(node->tbm);
    node->pstate->prefetch_pages = 0;
    node->pstate->prefetch_target = -1;
#endif
}

// Returns whether VACUUM respects every snapshot. It does not if old_snapshot_threshold is set,
// which exists up to PostgreSQL 16.
inline bool snapshots_hold_back_vacuum() {
#if PG_VERSION_NUM >= 170000
    return true;
#else
    return old_snapshot_threshold < 0;
#endif
}

struct BitmapPage {
    BlockNumber block;
    bool is_lossy;
    bool needs_recheck;
    std::span<const OffsetNumber> offsets;  // empty if is_lossy; valid until the next page is read
};

// Iterates over the TID bitmap of a Bitmap Heap Scan, or in a parallel scan over this process's
// share of it. Also counts the exact and lossy pages for EXPLAIN.
class BitmapPages {
  public:
#if PG_VERSION_NUM >= 180000
    void begin(const BitmapHeapScanState* node) {
        iterator_ = tbm_begin_iterate(
            node->tbm, node->ss.ps.state->es_query_dsa,
            node->pstate != nullptr ? node->pstate->tbmiterator : InvalidDsaPointer);
    }

    std::optional<BitmapPage> next(BitmapHeapScanState* node) {
        TBMIterateResult page;
        if (!tbm_iterate(&iterator_, &page)) return std::nullopt;
        ++(page.lossy ? node->stats.lossy_pages : node->stats.exact_pages);
        const int count =
            page.lossy ? 0 : tbm_extract_page_tuple(&page, offsets_.data(), MaxHeapTuplesPerPage);
        return BitmapPage{
            page.blockno, page.lossy, page.recheck, {offsets_.data(), static_cast<size_t>(count)}};
    }

    void end() {
        tbm_end_iterate(&iterator_);
    }

  private:
    TBMIterator iterator_;
    std::array<OffsetNumber, MaxHeapTuplesPerPage> offsets_;
#else
    void begin(const BitmapHeapScanState* node) {
        own_ = node->pstate == nullptr ? tbm_begin_iterate(node->tbm) : nullptr;
        if (own_ == nullptr)
            shared_ = tbm_attach_shared_iterate(node->ss.ps.state->es_query_dsa,
                                                node->pstate->tbmiterator);
    }

    std::optional<BitmapPage> next(BitmapHeapScanState* node) {
        const TBMIterateResult* page =
            own_ != nullptr ? tbm_iterate(own_) : tbm_shared_iterate(shared_);
        if (page == nullptr) return std::nullopt;
        const bool is_lossy = page->ntuples < 0;
        ++(is_lossy ? node->lossy_pages : node->exact_pages);
        return BitmapPage{page->blockno,
                          is_lossy,
                          page->recheck,
                          {page->offsets, static_cast<size_t>(std::max(0, page->ntuples))}};
    }

    void end() {
        own_ != nullptr ? tbm_end_iterate(own_) : tbm_end_shared_iterate(shared_);
    }

  private:
    TBMIterator* own_;
    TBMSharedIterator* shared_;
#endif
};

// Copies a new pass-by-reference transition state into the aggregate's memory context, frees the
// old state, and returns the copy.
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
    Datum abbreviation;  // the abbreviated sort key, which is the same for equal values
    bool is_null;
};

// Returns the next value of a Datum sort, or nullopt after the last. A pass-by-reference value is a
// copy in CurrentMemoryContext.
inline std::optional<SortedValue> next_sorted_value(Tuplesortstate* sort) {
    SortedValue next{};
#if PG_VERSION_NUM >= 160000
    const bool found =
        tuplesort_getdatum(sort, true, true, &next.value, &next.is_null, &next.abbreviation);
#else
    const bool found =
        tuplesort_getdatum(sort, true, &next.value, &next.is_null, &next.abbreviation);
#endif
    return found ? std::optional(next) : std::nullopt;
}

// Looks up a time zone abbreviation such as "est". Returns TZ or DTZ if it has a fixed offset, and
// sets `offset` to that, in seconds east of UTC. Returns DYNTZ if the offset depends on the date,
// and UNKNOWN_FIELD if the name is not an abbreviation.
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

// Returns whether EXPLAIN prefixes column names with their table's name.
inline bool qualifies_columns(const ExplainState* output) {
#if PG_VERSION_NUM >= 180000
    return output->rtable_size > 1 || output->verbose;
#else
    return list_length(output->rtable) > 1 || output->verbose;
#endif
}

// Calls create_groupingsets_path(). In older versions that function has a further, last parameter
// for the number of groups, which it does not use.
template <class... Arguments>
Path* create_sets_path(Arguments... arguments) {
    if constexpr (std::is_invocable_v<decltype(create_groupingsets_path), Arguments...>) {
        return &create_groupingsets_path(arguments...)->path;
    } else {
        return &create_groupingsets_path(arguments..., 0)->path;
    }
}

// Returns the SortGroupClauses by which the plan groups. From PostgreSQL 16 on, the planner keeps a
// separate list for these, without the redundant keys that cannot tell groups apart.
inline List* group_keys_of(const PlannerInfo* root) {
#if PG_VERSION_NUM >= 160000
    return root->processed_groupClause;
#else
    return root->parse->groupClause;
#endif
}

}  // namespace multiselect
