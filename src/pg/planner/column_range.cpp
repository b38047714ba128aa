#include "pg/planner/column_range.h"

#include "pg/batch/batch.h"

extern "C" {
#include <access/sysattr.h>
#include <catalog/pg_statistic.h>
#include <catalog/pg_type.h>
#include <optimizer/optimizer.h>
#include <utils/builtins.h>
#include <utils/date.h>
#include <utils/lsyscache.h>
#include <utils/selfuncs.h>
#include <utils/timestamp.h>
}

namespace multiselect {
namespace {

double seconds(int64 microseconds) {
    return static_cast<double>(microseconds) / USECS_PER_SEC;
}

double number_or_unknown(Datum value, Oid type) {
    switch (type) {
        case INT2OID:
        case INT4OID:
        case INT8OID:
            return static_cast<double>(type == INT8OID   ? DatumGetInt64(value)
                                       : type == INT4OID ? DatumGetInt32(value)
                                                         : DatumGetInt16(value));
        case FLOAT4OID:
            return DatumGetFloat4(value);
        case FLOAT8OID:
            return DatumGetFloat8(value);
        case NUMERICOID:
            return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, value));
        case DATEOID:
            return DATE_NOT_FINITE(DatumGetDateADT(value))
                       ? kUnknown
                       : double{SECS_PER_DAY} * DatumGetDateADT(value);
        case TIMESTAMPOID:
        case TIMESTAMPTZOID:
            return TIMESTAMP_NOT_FINITE(DatumGetTimestamp(value))
                       ? kUnknown
                       : seconds(DatumGetTimestamp(value));
        case INTERVALOID: {
            const Interval& interval = *DatumGetIntervalP(value);
            return seconds(interval.time) +
                   SECS_PER_DAY * (interval.day + double{DAYS_PER_MONTH} * interval.month);
        }
        default:
            return kUnknown;
    }
}

// The values of a column in one or more tables.
struct Range {
    double least = kUnknown;
    double most = -kUnknown;
    double selected = 0;  // the sum over the tables of: range * selectivity of the column's quals

    bool exists() const { return least <= most; }
    void include(double low, double high) {
        least = std::min(least, low);
        most = std::max(most, high);
    }
};

// EXPLAIN prints a row estimate from which a user could work out the range. So the statistics are
// used only if `acl_ok` says that the user may read the column in all rows: no row security, no
// security_barrier view, and no missing privilege.
Range range_in_statistics(PlannerInfo* root, Var* column) {
    Range range;
    VariableStatData statistics;
    examine_variable(root, reinterpret_cast<Node*>(column), 0, &statistics);
    for (const int kind : {STATISTIC_KIND_HISTOGRAM, STATISTIC_KIND_MCV}) {
        AttStatsSlot slot;
        if (!statistics.acl_ok || !HeapTupleIsValid(statistics.statsTuple) ||
            !get_attstatsslot(&slot, statistics.statsTuple, kind, InvalidOid, ATTSTATSSLOT_VALUES))
            continue;
        const Oid type = getBaseType(slot.valuetype);
        for (const Datum value : std::span(slot.values, static_cast<size_t>(slot.nvalues))) {
            if (const std::optional<double> number = as_number(value, type))
                range.include(*number, *number);
        }
        free_attstatsslot(&slot);
    }
    ReleaseVariableStats(statistics);
    return range;
}

// Returns the direct children of `parent`. For a partitioned table we use part_rels, so that each
// parent in a deep hierarchy need not search the whole append_rel_list.
std::span<AppendRelInfo* const> children_of(const PlannerInfo* root, const RelOptInfo* parent) {
    List* children = NIL;
    if (parent->part_rels != nullptr) {
        for_each_member(parent->live_parts, [&](int index) {
            children = lappend(children, root->append_rel_array[parent->part_rels[index]->relid]);
        });
        return items_of<AppendRelInfo>(children);
    }
    for (AppendRelInfo* child : items_of<AppendRelInfo>(root->append_rel_list)) {
        if (child->parent_relid == parent->relid) children = lappend(children, child);
    }
    return items_of<AppendRelInfo>(children);
}

// Adds the range of `column` to `total`. The statistics of partitions and TimescaleDB chunks are
// preferred to those of their parent, which autovacuum does not analyze.
void add_range(PlannerInfo* root, Var* column, Range& total) {
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    if (column->varattno <= 0 || column->varlevelsup != 0) return;
    const RelOptInfo* relation = root->simple_rel_array[column->varno];
    if (relation == nullptr || is_dummy_rel(const_cast<RelOptInfo*>(relation))) return;
    Range range;
    for (Var* part : items_of<Var>(columns_of_children(root, column))) add_range(root, part, range);
    if (!range.exists()) {
        range = range_in_statistics(root, column);
        if (!range.exists()) return;
        // We assume that quals which select a tenth of the rows also select a tenth of the range.
        range.selected = (range.most - range.least) * selected_share(root, column);
    }
    total.include(range.least, range.most);
    total.selected += range.selected;
}

}  // namespace

double selected_share(PlannerInfo* root, const Var* column) {
    const RelOptInfo* relation = root->simple_rel_array[column->varno];
    if (relation == nullptr) return 1;
    List* conditions = NIL;
    for (RestrictInfo* condition : items_of<RestrictInfo>(relation->baserestrictinfo)) {
        Bitmapset* used = nullptr;
        pull_varattnos(reinterpret_cast<Node*>(condition->clause), relation->relid, &used);
        int only = 0;
        if (bms_get_singleton_member(used, &only) &&
            only + FirstLowInvalidHeapAttributeNumber == column->varattno)
            conditions = lappend(conditions, condition);
    }
    return clauselist_selectivity(root, conditions, 0, JOIN_INNER, nullptr);
}

List* columns_of_children(PlannerInfo* root, const Var* column) {
    const RelOptInfo* relation = root->simple_rel_array[column->varno];
    if (relation == nullptr || column->varattno <= 0 || !root->simple_rte_array[column->varno]->inh)
        return NIL;
    List* columns = NIL;
    for (const AppendRelInfo* child : children_of(root, relation)) {
        void* translated = list_nth(child->translated_vars, column->varattno - 1);
        if (translated != nullptr && IsA(translated, Var)) columns = lappend(columns, translated);
    }
    return columns;
}

std::optional<double> as_number(Datum value, Oid type) {
    const double number = number_or_unknown(value, type);
    return std::isfinite(number) ? std::optional(number) : std::nullopt;
}

double range_of(PlannerInfo* root, Var* column) {
    Range range;
    add_range(root, column, range);
    if (!range.exists()) return kUnknown;
    return std::min(range.selected, range.most - range.least);
}

}  // namespace multiselect
