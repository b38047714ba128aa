#include "pg/planner/first_groups.h"

#include "pg/batch/versions.h"
#include "pg/planner/column_range.h"

extern "C" {
#include <catalog/pg_statistic.h>
#include <optimizer/optimizer.h>
#include <utils/lsyscache.h>
#include <utils/selfuncs.h>
#include <utils/sortsupport.h>
}

namespace multiselect {
namespace {

// A part of a column's statistics: either one of the most common values, or the histogram bucket
// that starts at `value`.
struct StatisticsBucket {
    Datum value;
    double keys;  // the number of distinct values in it
    double rows;  // its fraction of the table's rows
};

// The result points to values in the two AttStatsSlots, so we do not free those. They are copies,
// and are freed with the planner's memory context.
std::span<StatisticsBucket> buckets_in(const VariableStatData& statistics, double keys) {
    AttStatsSlot common{};
    AttStatsSlot bounds{};
    get_attstatsslot(&common, statistics.statsTuple, STATISTIC_KIND_MCV, InvalidOid,
                     ATTSTATSSLOT_VALUES | ATTSTATSSLOT_NUMBERS);
    get_attstatsslot(&bounds, statistics.statsTuple, STATISTIC_KIND_HISTOGRAM, InvalidOid,
                     ATTSTATSSLOT_VALUES);
    const int histogram_size = std::max(0, bounds.nvalues - 1);
    const std::span<StatisticsBucket> buckets = make_array<StatisticsBucket>(
        static_cast<size_t>(common.nvalues) + static_cast<size_t>(histogram_size));
    StatisticsBucket* next = buckets.data();
    double other_rows =
        1 - reinterpret_cast<Form_pg_statistic>(GETSTRUCT(statistics.statsTuple))->stanullfrac;
    for (int i = 0; i < common.nvalues; ++i) {
        *next++ = {common.values[i], 1, common.numbers[i]};
        other_rows -= common.numbers[i];
    }
    for (int i = 0; i < histogram_size; ++i)
        *next++ = {bounds.values[i], std::max(1.0, keys - common.nvalues) / histogram_size,
                   std::max(0.0, other_rows) / histogram_size};
    return buckets;
}

// Returns the fraction of the rows that have one of the first `share_of_keys` of the column's
// distinct values, or nullopt if there are no usable statistics. Autovacuum does not analyze a
// partitioned table, so if it has no statistics, we use those of its first partition.
std::optional<double> rows_in_first_keys(PlannerInfo* root, Var* column, SortSupport order,
                                         double share_of_keys) {
    check_stack_depth();
    VariableStatData statistics;
    examine_variable(root, reinterpret_cast<Node*>(column), 0, &statistics);
    if (!HeapTupleIsValid(statistics.statsTuple)) {
        const List* parts = columns_of_children(root, column);
        return parts != NIL
                   ? rows_in_first_keys(root, linitial_node(Var, parts), order, share_of_keys)
                   : std::nullopt;
    }
    bool is_default = false;
    const double keys = get_variable_numdistinct(&statistics, &is_default);
    const std::span<StatisticsBucket> buckets =
        statistics.acl_ok ? buckets_in(statistics, keys) : std::span<StatisticsBucket>();
    ReleaseVariableStats(statistics);
    if (buckets.empty()) return std::nullopt;

    const qsort_arg_comparator compare = [](const void* a, const void* b, void* support) {
        return ApplySortComparator(static_cast<const StatisticsBucket*>(a)->value, false,
                                   static_cast<const StatisticsBucket*>(b)->value, false,
                                   static_cast<SortSupport>(support));
    };
    qsort_interruptible(buckets.data(), buckets.size(), sizeof(StatisticsBucket), compare, order);
    double missing_keys = share_of_keys * keys;
    double rows = 0;
    for (const StatisticsBucket& bucket : buckets) {
        rows += bucket.rows * std::clamp(missing_keys / bucket.keys, 0.0, 1.0);
        missing_keys -= bucket.keys;
    }
    return rows;
}

}  // namespace

double share_of_rows_in_first_groups(PlannerInfo* root, double share_of_groups) {
    auto* clause = linitial_node(SortGroupClause, group_keys_of(root));
    Node* key = get_sortgroupclause_expr(clause, root->processed_tlist);
    // If a qual restricts the key, the statistics may mislead: it could exclude exactly the large
    // groups.
    if (!IsA(key, Var) || !OidIsValid(clause->sortop) ||
        selected_share(root, castNode(Var, key)) < 1)
        return share_of_groups;
    SortSupportData order{};
    order.ssup_cxt = CurrentMemoryContext;
    order.ssup_collation = castNode(Var, key)->varcollid;
    PrepareSortSupportFromOrderingOp(clause->sortop, &order);
    return rows_in_first_keys(root, castNode(Var, key), &order, share_of_groups)
        .value_or(share_of_groups);
}

}  // namespace multiselect
