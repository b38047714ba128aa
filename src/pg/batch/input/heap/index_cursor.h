// IndexCursor steps through the index entries of an Index Scan or Index Only Scan plan node,
// without fetching their heap tuples. It uses the node's own IndexScanDesc, which the server
// therefore rescans and ends. index_scan.cpp and index_only_scan.cpp each have one cursor.
#pragma once

#include "pg/batch/versions.h"

extern "C" {
#include <access/relscan.h>
}

namespace multiselect {

class IndexCursor {
  public:
    // Both overloads start a scan, after computing its runtime keys if no rescan has done so. The
    // node already has an IndexScanDesc if the scan is parallel or has run before.
    void open(IndexScanState* node) {
        if (node->iss_NumRuntimeKeys != 0 && !node->iss_RuntimeKeysReady) ExecReScan(&node->ss.ps);
        if (node->iss_ScanDesc == nullptr) {
            node->iss_ScanDesc = begin_index_scan(node);
            index_rescan(node->iss_ScanDesc, node->iss_ScanKeys, node->iss_NumScanKeys, nullptr, 0);
        }
        start(node->iss_ScanDesc, castNode(IndexScan, node->ss.ps.plan)->indexorderdir);
    }

    void open(IndexOnlyScanState* node) {
        if (node->ioss_NumRuntimeKeys != 0 && !node->ioss_RuntimeKeysReady)
            ExecReScan(&node->ss.ps);
        if (node->ioss_ScanDesc == nullptr) {
            node->ioss_ScanDesc = begin_index_scan(node);
            node->ioss_ScanDesc->xs_want_itup = true;
            index_rescan(node->ioss_ScanDesc, node->ioss_ScanKeys, node->ioss_NumScanKeys, nullptr,
                         0);
        }
        start(node->ioss_ScanDesc, castNode(IndexOnlyScan, node->ss.ps.plan)->indexorderdir);
    }

    bool is_open() const { return scan_ != nullptr; }
    void close() { scan_ = nullptr; }
    IndexScanDesc scan() const { return scan_; }

    // Moves to the next entry, or stays on the current one if put_back() was called for it. Returns
    // false at the end of the scan. `is_at_end_` remembers the end, because another call of
    // index_getnext_tid would start the scan over.
    bool advance() {
        if (unlikely(std::exchange(is_put_back_, false))) return true;
        is_at_end_ = is_at_end_ || index_getnext_tid(scan_, direction_) == nullptr;
        return !is_at_end_;
    }
    void put_back() { is_put_back_ = true; }
    bool is_at_end() const { return is_at_end_; }

  private:
    void start(IndexScanDesc scan, ScanDirection order) {
        scan_ = scan;
        direction_ = ScanDirectionIsBackward(order) ? BackwardScanDirection : ForwardScanDirection;
        is_put_back_ = is_at_end_ = false;
    }

    IndexScanDesc scan_ = nullptr;
    ScanDirection direction_ = ForwardScanDirection;
    bool is_put_back_ = false;
    bool is_at_end_ = false;
};

}  // namespace multiselect
