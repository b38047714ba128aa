// What the batch node needs that differs between the versions of PostgreSQL.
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

// For idx_tup_fetch. An index scan counts in its index, and a bitmap scan in its table.
inline void count_rows_fetched(Relation relation, size_t rows) {
    if (!pgstat_should_count_relation(relation)) return;
#if PG_VERSION_NUM >= 160000
    relation->pgstat_info->counts.tuples_fetched += static_cast<int64>(rows);
#else
    relation->pgstat_info->t_counts.t_tuples_fetched += static_cast<int64>(rows);
#endif
}

// For an IndexScanState or an IndexOnlyScanState that does not order by distance.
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

struct BitmapPage {
    BlockNumber block;
    bool is_lossy;
    bool needs_recheck;
    std::span<const OffsetNumber> offsets;  // none if it is lossy; they last until the next page
};

// Goes through the bitmap of a Bitmap Heap Scan, or this process's share of it, and counts the
// pages for EXPLAIN.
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
    bool is_null;
};

// One that is passed by reference is a copy in the current memory context.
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

// Older versions take a number of groups as a last argument, and do not use it.
template <class... Arguments>
Path* create_sets_path(Arguments... arguments) {
    if constexpr (std::is_invocable_v<decltype(create_groupingsets_path), Arguments...>) {
        return &create_groupingsets_path(arguments...)->path;
    } else {
        return &create_groupingsets_path(arguments..., 0)->path;
    }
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
