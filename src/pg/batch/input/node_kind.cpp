#include "pg/batch/input/node_kind.h"

#include "pg/aggregates/plan_tree.h"
#include "pg/batch/input/join/lookup_join.h"
#include "pg/batch/timescaledb.h"

namespace multiselect {
namespace {

bool has_expression(const List* targets) {
    return std::ranges::any_of(items_of<TargetEntry>(targets),
                               [](const TargetEntry* entry) { return !IsA(entry->expr, Var); });
}

bool has_source(NodeKind kind) {
    return kind < NodeKind::kHasMovableTargets;
}

}  // namespace

NodeKind kind_of(Plan* plan) {
    using enum NodeKind;
    switch (nodeTag(plan)) {
        case T_SeqScan:
        case T_BitmapHeapScan:
            return kTableScan;
        // An index scan that orders by distance (ORDER BY a <-> b) may have to reorder its rows,
        // which our Sources do not do.
        case T_IndexScan:
            return castNode(IndexScan, plan)->indexorderby == NIL ? kTableScan : kHasMovableTargets;
        case T_IndexOnlyScan:
            return castNode(IndexOnlyScan, plan)->indexorderby == NIL ? kTableScan : kOther;
        case T_Append:
            // Only the Append node itself can run asynchronous foreign scans concurrently.
            return castNode(Append, plan)->nasyncplans == 0 ? kAppend : kOther;
        case T_CustomScan:
            return is_plain_chunk_append(plan) ? kChunkAppend : kOther;
        case T_Result:
            return outerPlan(plan) != nullptr ? kProjection : kOther;
        case T_SubqueryScan:
            return kProjection;
        case T_HashJoin:
            return is_lookup_join(castNode(HashJoin, plan)) ? kLookupJoin : kHasMovableTargets;
        case T_SampleScan:
        case T_FunctionScan:
        case T_CteScan:
        case T_NestLoop:
        case T_MergeJoin:
            return kHasMovableTargets;
        default:
            return kOther;
    }
}

bool is_all_read_in_batches(Plan* plan) {
    const NodeKind kind = kind_of(plan);
    if (kind == NodeKind::kTableScan) return true;
    if (kind == NodeKind::kLookupJoin)
        return is_all_read_in_batches(outerPlan(plan)) &&
               is_all_read_in_batches(outerPlan(innerPlan(plan)));
    bool all = has_source(kind);
    if (all) for_each_child(plan, [&](Plan* child) { all = all && is_all_read_in_batches(child); });
    return all;
}

bool gains_from_source(Plan* plan) {
    const NodeKind kind = kind_of(plan);
    if (!has_source(kind)) return false;
    bool gains = kind == NodeKind::kTableScan || kind == NodeKind::kLookupJoin ||
                 plan->qual != NIL || has_expression(plan->targetlist);
    if (!gains)
        for_each_child(plan, [&](Plan* child) { gains = gains || gains_from_source(child); });
    return gains;
}

}  // namespace multiselect
