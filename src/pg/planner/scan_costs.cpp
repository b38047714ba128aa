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

// Returns the fraction of a path's rows that one process reads, which is 1 unless it is partial.
double share_of_process(const IndexPath* path) {
    return path->path.rows / path->indexinfo->rel->rows;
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
    double correlation = 0;  // with the physical order of the table
    double values = 0;       // the number of distinct values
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

// Estimates the fraction of rows, from 0 to 1, that the index returns out of the table's physical
// order. Columns that an equality qual fixes are skipped. The correlation of the first other column
// counts, and so does that of the next if each value of the first fills many pages. If all columns
// are fixed the result is 0, because a B-tree keeps entries with equal keys in TID order.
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

// Returns a path for `index` with those of the table's quals that it can serve, or null. The server
// has made such a path before, but add_path may have dropped it. So we have the server make the
// paths again, for this index alone.
const IndexPath* path_through(PlannerInfo* root, IndexOptInfo* index) {
    RelOptInfo alone = *index->rel;
    alone.indexlist = lappend(NIL, index);
    alone.pathlist = alone.partial_pathlist = NIL;
    alone.consider_parallel = false;
    create_index_paths(root, &alone);
    for (Path* path : items_of<Path>(alone.pathlist)) {
        Path* scan = IsA(path, BitmapHeapPath) ? castNode(BitmapHeapPath, path)->bitmapqual : path;
        if (path->param_info == nullptr && IsA(scan, IndexPath)) return castNode(IndexPath, scan);
    }
    return nullptr;
}

// Returns whether `narrow` has all index quals of `wide`, and so returns only rows that `wide`
// does.
bool has_quals_of(const IndexPath* narrow, const IndexPath* wide) {
    const std::span<IndexClause* const> own = items_of<IndexClause>(narrow->indexclauses);
    return wide->indexinfo->indpred == NIL &&
           std::ranges::all_of(
               items_of<IndexClause>(wide->indexclauses), [&](const IndexClause* clause) {
                   return std::ranges::count(own, clause->rinfo, &IndexClause::rinfo) > 0;
               });
}

// Reprices either the table's pathlist or its partial_pathlist.
struct Repricing {
    PlannerInfo* root;
    RelOptInfo* table;
    bool is_partial;
    List* rivals = NIL;  // new paths, which will compete with the existing ones
    bool has_offered_table_scan = false;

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

    // Adds the cost of buffer lookups to an index scan that is out of the table's order, and offers
    // a sequential scan and a bitmap heap scan as its rivals.
    void charge_for_lookups(IndexPath* path) {
        const double scattered = scattered_share(root, path);
        if (scattered <= tuning::kMostScatteredInOrder) return;
        const double rows = fetched_rows(path) * share_of_process(path);
        path->path.total_cost += scattered * rows * tuning::kBufferLookupCost * cpu_tuple_cost;
        if (!std::exchange(has_offered_table_scan, true))
            add_rival(create_seqscan_path(root, table, nullptr, workers_for(table->pages)));
        if (!path->indexinfo->amhasgetbitmap || path->indexclauses == NIL) return;
        // The bitmap gets its own copy of the IndexPath, because add_partial_path frees a path that
        // loses. The copy is not parallel-aware, because one process builds the whole bitmap.
        auto* whole = make<IndexPath>(CurrentMemoryContext, *path);
        whole->path.parallel_aware = false;
        const double pages = compute_bitmap_pages(root, table, &whole->path, 1, nullptr, nullptr);
        add_rival(
            create_bitmap_heap_path(root, table, &whole->path, nullptr, 1, workers_for(pages)));
    }

    // Offers an index scan with the index and the quals of `model`, at a cost of at most `most`,
    // provided that it returns the rows in the table's order.
    void offer_scan_in_order(const IndexPath* model, Cost most) {
        if (scattered_share(root, model) > tuning::kMostScatteredInOrder) return;
        IndexPath* scan =
            create_index_path(root, model->indexinfo, model->indexclauses, NIL, NIL, NIL,
                              ForwardScanDirection, false, nullptr, 1, is_partial);
        scan->path.total_cost = std::min(scan->path.total_cost, most);
        scan->path.startup_cost = std::min(scan->path.startup_cost, scan->path.total_cost);
        add_rival(scan);
    }

    // An index scan in the table's order visits the same pages as a scan through that index's
    // bitmap, and has no bitmap to build or recheck. So it should win.
    void offer_scan_without_bitmap(const BitmapHeapPath* bitmap) {
        if (!enable_indexscan || !IsA(bitmap->bitmapqual, IndexPath)) return;
        const auto* model = castNode(IndexPath, bitmap->bitmapqual);
        if (fetched_rows(model) >= tuning::kLeastRepricedRows)
            offer_scan_in_order(model, tuning::kOrderedIndexShare * bitmap->path.total_cost);
    }

    // For "tenant_id = 7 AND created_at > ...", the planner often scans an index on created_at and
    // filters by tenant, because it expects random reads from one on (tenant_id, created_at). But
    // that index visits only pages that the first does, and in the same order. So its access to the
    // heap costs at most what that of `wide` does, less the work for the rows that it never
    // fetches.
    void offer_narrower_scans(const IndexPath* wide) {
        const double most_rows = tuning::kMostNarrowerShare * fetched_rows(wide);
        if (!enable_indexscan || table->rows > most_rows) return;
        for (IndexOptInfo* index : items_of<IndexOptInfo>(table->indexlist)) {
            if (index == wide->indexinfo || index->relam != BTREE_AM_OID || index->nkeycolumns < 2)
                continue;
            const IndexPath* narrow = path_through(root, index);
            if (narrow == nullptr || fetched_rows(narrow) > most_rows ||
                !has_quals_of(narrow, wide))
                continue;
            const double skipped =
                (fetched_rows(wide) - fetched_rows(narrow)) * share_of_process(wide);
            const Cost heap =
                wide->path.total_cost - wide->indextotalcost - skipped * cpu_tuple_cost;
            offer_scan_in_order(narrow, narrow->indextotalcost + std::max(0.0, heap));
        }
    }

    void run() {
        List*& paths = is_partial ? table->partial_pathlist : table->pathlist;
        for (Path* path : items_of<Path>(paths)) {
            if (path->param_info != nullptr) continue;
            if (IsA(path, BitmapHeapPath))
                offer_scan_without_bitmap(castNode(BitmapHeapPath, path));
            if (path->pathtype != T_IndexScan ||
                fetched_rows(castNode(IndexPath, path)) < tuning::kLeastRepricedRows)
                continue;
            charge_for_lookups(castNode(IndexPath, path));
            offer_narrower_scans(castNode(IndexPath, path));
        }
        if (rivals == NIL) return;
        // A path list must be sorted by cost, and costs have changed, so all paths are added anew.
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
