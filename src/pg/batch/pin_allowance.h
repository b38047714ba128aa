// Limits the buffers that batches keep pinned beyond what the server's own scans would.
//
// A pinned buffer is taken from all connections, and a temporary table has few buffers. So all
// scans of a process together get its fair share of the pool, however deeply they are nested.
#pragma once

#include "pg/server.h"

namespace multiselect {

class PinAllowance {
  public:
    // It must lie in the memory context that is current, which gives it back after an error.
    explicit PinAllowance(bool for_temporary_table) : is_local_(for_temporary_table) {}

    // Up to `most` pins, and perhaps none. Further calls give the same until `give_back`.
    size_t take(size_t most);
    void give_back();

  private:
    MemoryContext context_ = CurrentMemoryContext;
    bool is_local_;
    std::optional<size_t> taken_;
    MemoryContextCallback after_error_{};
};

}  // namespace multiselect
