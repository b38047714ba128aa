#include "pg/batch/input/heap/table_scan.h"

#include "pg/batch/input/heap/tuple_scan.h"

extern "C" {
#include <access/tableam.h>
#include <catalog/pg_am.h>
#include <utils/lsyscache.h>
#include <utils/snapmgr.h>
#include <utils/syscache.h>
}

namespace multiselect {
namespace {

// `opened` is the index's Relation. It is null under EXPLAIN without ANALYZE, for which the
// executor opens no index.
bool is_btree(Oid index, Relation opened) {
    if (opened != nullptr) return opened->rd_rel->relam == BTREE_AM_OID;
    HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(index));
    if (!HeapTupleIsValid(tuple)) elog(ERROR, "cache lookup failed for index %u", index);
    const Oid method = reinterpret_cast<Form_pg_class>(GETSTRUCT(tuple))->relam;
    ReleaseSysCache(tuple);
    return method == BTREE_AM_OID;
}

// Returns whether the index tuples of an Index Only Scan can be deformed with the descriptor of its
// scan slot. That needs a B-tree, as other kinds of index may return heap tuples. The types must
// match too, as an operator class may store another type: name_ops stores a `name` as a cstring.
bool returns_stored_tuples(ScanState* scan) {
    const Oid index = castNode(IndexOnlyScan, scan->ps.plan)->indexid;
    TupleDesc returned = scan->ss_ScanTupleSlot->tts_tupleDescriptor;
    for (int i = 0; i < returned->natts; ++i) {
        if (get_atttype(index, static_cast<AttrNumber>(i + 1)) !=
            TupleDescAttr(returned, i)->atttypid)
            return false;
    }
    return is_btree(index, castNode(IndexOnlyScanState, scan)->ioss_RelationDesc);
}

// Returns the quals that a lossy index or bitmap may ask us to recheck, or NIL. A B-tree index scan
// never asks for a recheck.
List* conditions_to_recheck(ScanState* scan) {
    const Plan* plan = scan->ps.plan;
    if (IsA(plan, BitmapHeapScan)) return castNode(BitmapHeapScan, plan)->bitmapqualorig;
    const bool may_be_lossy =
        IsA(plan, IndexScan) && !is_btree(castNode(IndexScan, plan)->indexid,
                                          castNode(IndexScanState, scan)->iss_RelationDesc);
    return may_be_lossy ? castNode(IndexScan, plan)->indexqualorig : NIL;
}

bool can_stand_in_for(ScanState* scan) {
    // The scans rely on an MVCC snapshot: it sees at most one version of a row, and a heap scan
    // lists a page's visible tuples only for such a snapshot.
    return scan->ss_currentRelation->rd_tableam == GetHeapamTableAmRoutine() &&
           IsMVCCSnapshot(scan->ps.state->es_snapshot) &&
           (!IsA(scan, IndexOnlyScanState) || returns_stored_tuples(scan));
}

}  // namespace

Source* make_table_scan(ScanState* scan, const Bitmapset* wanted, SharedProjections* shared) {
    if (!can_stand_in_for(scan)) return nullptr;
    const auto compile = [&](const NodeExpressions& expressions) {
        return shared != nullptr ? shared->get(expressions) : Projection::of(expressions);
    };
    TupleDesc input = scan->ss_ScanTupleSlot->tts_tupleDescriptor;
    CompiledScan compiled{scan, compile({&scan->ps, input, wanted})};
    if (compiled.projection == nullptr) return nullptr;
    if (List* conditions = conditions_to_recheck(scan); conditions != NIL) {
        compiled.recheck = compile({&scan->ps, input, nullptr, conditions, NIL});
        if (compiled.recheck == nullptr) return nullptr;
    }
    switch (nodeTag(scan)) {
        case T_SeqScanState:
            return make_sequential_scan(compiled);
        case T_IndexScanState:
            return make_index_scan(compiled);
        case T_IndexOnlyScanState:
            return make_index_only_scan(compiled);
        default:
            return make_bitmap_scan(compiled);
    }
}

}  // namespace multiselect
