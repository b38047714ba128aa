#include "pg/planner/scan_costs.h"

extern "C" {
#include <access/stratnum.h>
#include <catalog/pg_am.h>
#include <catalog/pg_statistic.h>
#include <optimizer/cost.h>
#include <optimizer/optimizer.h>
#include <optimizer/pathnode.h>
#include <optimizer/paths.h>
#include <utils/lsyscache.h>
#include <utils/selfuncs.h>
}

namespace multiselect {
namespace {

double fetched_rows(const IndexPath* path) {
    return path->indexselectivity * path->indexinfo->rel->tuples;
}

bool has_one_value(const IndexPath* path, int column) {
    return std::ranges::any_of(
        items_of<IndexClause>(path->indexclauses), [&](const IndexClause* clause) {
            const Expr* condition = clause->rinfo->clause;
            return clause->indexcol == column && IsA(condition, OpExpr) &&
                   get_op_opfamily_strategy(castNode(OpExpr, condition)->opno,
                                            path->indexinfo->opfamily[column]) ==
                       BTEqualStrategyNumber;
        });
}

struct ColumnOrder {
    double correlation = 0;  // with the order of the table
    double values = 0;
};

ColumnOrder order_of(PlannerInfo* root, Expr* column) {
    VariableStatData statistics;
    examine_variable(root, reinterpret_cast<Node*>(column), 0, &statistics);
    bool is_default = false;
    ColumnOrder order{0, get_variable_numdistinct(&statistics, &is_default)};
    AttStatsSlot slot;
    if (HeapTupleIsValid(statistics.statsTuple) &&
        get_attstatsslot(&slot, statistics.statsTuple, STATISTIC_KIND_CORRELATION, InvalidOid,
                         ATTSTATSSLOT_NUMBERS)) {
        order.correlation = slot.numbers[0];
        free_attstatsslot(&slot);
    }
    ReleaseVariableStats(statistics);
    return order;
}

// The share of the rows that come out of the table's order, from 0 to 1. The first column that the
// query leaves open decides, and so does the next if each value of the first fills many pages. A
// B-tree keeps entries whose keys are all equal in the table's order.
double scattered_share(PlannerInfo* root, const IndexPath* path) {
    const IndexOptInfo* index = path->indexinfo;
    if (index->relam != BTREE_AM_OID) return 1;
    double scattered = 0;
    for (int column = 0; column < index->nkeycolumns; ++column) {
        if (has_one_value(path, column)) continue;
        const ColumnOrder order =
            order_of(root, list_nth_node(TargetEntry, index->indextlist, column)->expr);
        scattered = std::max(scattered, 1 - order.correlation * order.correlation);
        if (index->rel->pages < order.values * tuning::kMostPinnedPages) break;
    }
    return scattered;
}

// Works on the table's ordinary paths, or on its partial ones.
struct Repricing {
    PlannerInfo* root;
    RelOptInfo* table;
    bool is_partial;
    List* rivals = NIL;

    void add(void* path) const {
        (is_partial ? add_partial_path : add_path)(table, static_cast<Path*>(path));
    }

    void add_rival(void* path) {
        if (!is_partial || static_cast<Path*>(path)->parallel_workers > 0)
            rivals = lappend(rivals, path);
    }

    int workers_for(double pages) const {
        return is_partial
                   ? compute_parallel_worker(table, pages, -1, max_parallel_workers_per_gather)
                   : 0;
    }

    void charge_for_lookups(IndexPath* path) {
        const double scattered = scattered_share(root, path);
        if (scattered <= tuning::kMostScatteredInOrder) return;
        // Each process of a partial path fetches its share.
        const double rows = fetched_rows(path) * path->path.rows / table->rows;
        path->path.total_cost += scattered * rows * tuning::kBufferLookupCost * cpu_tuple_cost;
        if (rivals == NIL)
            add_rival(create_seqscan_path(root, table, nullptr, workers_for(table->pages)));
        if (!path->indexinfo->amhasgetbitmap || path->indexclauses == NIL) return;
        // A partial path may be freed when it loses, and a bitmap is built by one process.
        auto* whole = make<IndexPath>(CurrentMemoryContext, *path);
        whole->path.parallel_aware = false;
        const double pages = compute_bitmap_pages(root, table, &whole->path, 1, nullptr, nullptr);
        add_rival(
            create_bitmap_heap_path(root, table, &whole->path, nullptr, 1, workers_for(pages)));
    }

    // An index that returns the rows in the table's order visits the same pages as its bitmap, and
    // need not build or recheck that.
    void offer_index_scan(const BitmapHeapPath* bitmap) {
        if (!enable_indexscan || !IsA(bitmap->bitmapqual, IndexPath)) return;
        const auto* model = castNode(IndexPath, bitmap->bitmapqual);
        if (fetched_rows(model) < tuning::kLeastRepricedRows ||
            scattered_share(root, model) > tuning::kMostScatteredInOrder)
            return;
        IndexPath* scan =
            create_index_path(root, model->indexinfo, model->indexclauses, NIL, NIL, NIL,
                              ForwardScanDirection, false, nullptr, 1, is_partial);
        scan->path.total_cost =
            std::min(scan->path.total_cost, tuning::kOrderedIndexShare * bitmap->path.total_cost);
        scan->path.startup_cost = std::min(scan->path.startup_cost, scan->path.total_cost);
        add_rival(scan);
    }

    void run() {
        List*& paths = is_partial ? table->partial_pathlist : table->pathlist;
        for (Path* path : items_of<Path>(paths)) {
            if (path->param_info != nullptr) continue;
            if (IsA(path, BitmapHeapPath)) offer_index_scan(castNode(BitmapHeapPath, path));
            if (path->pathtype == T_IndexScan &&
                fetched_rows(castNode(IndexPath, path)) >= tuning::kLeastRepricedRows)
                charge_for_lookups(castNode(IndexPath, path));
        }
        if (rivals == NIL) return;
        // The list is kept in the order of the costs.
        for (Path* path : items_of<Path>(list_concat(std::exchange(paths, NIL), rivals))) add(path);
    }
};

}  // namespace

void reprice_scans(PlannerInfo* root, RelOptInfo* table) {
    if (table->indexlist == NIL || table->lateral_relids != nullptr ||
        table->tuples < tuning::kLeastRepricedRows)
        return;
    Repricing{root, table, false}.run();
    Repricing{root, table, true}.run();
}

}  // namespace multiselect
