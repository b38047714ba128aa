// Limits the extra buffer pins that batches hold, beyond those of the server's own scans.
// RowFetcher and RowSource pin several pages at once, because a batch's Datums point into those
// pages. The one extra pin of a sequential scan (input/heap/sequential_scan.cpp) is not counted.
//
// A pinned shared buffer cannot be evicted for any backend, and temporary tables have only a few
// local buffers. So all scans of a process together get one fair share of the buffer pool, however
// deeply they are nested. Each scan has a PinAllowance, which reserves a part of that share.
#pragma once

#include "pg/server.h"

namespace multiselect {

class PinAllowance {
  public:
    // The object must be allocated in CurrentMemoryContext. A reset callback on that context gives
    // the reservation back after an error.
    explicit PinAllowance(bool for_temporary_table) : is_local_(for_temporary_table) {}

    // Reserves up to `most` pins and returns how many it got, which may be zero. Further calls
    // return the same number until give_back() is called. The caller pins the buffers itself.
    size_t take(size_t most);
    void give_back();

  private:
    MemoryContext context_ = CurrentMemoryContext;
    bool is_local_;
    std::optional<size_t> taken_;
    MemoryContextCallback after_error_{};
};

}  // namespace multiselect
