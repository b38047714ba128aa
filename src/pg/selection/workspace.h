// The memory in which selections run.
#pragma once

#include <climits>

#include "pg/storage/memory_budget.h"
#include "pg/storage/slab_allocator.h"

extern "C" {
#include <utils/guc.h>
}

namespace multiselect {

// Kept from one selection to the next, because touching new pages costs more than selecting.
class Workspace {
  public:
    explicit Workspace(MemoryContext context) : context_(context) {}

    // Valid until the next call of either.
    std::span<std::byte> borrow(size_t size);
    void give_back(size_t most_to_keep);
    // For copies of records; reset by whoever uses it.
    MemoryContext record_context();

  private:
    MemoryContext context_;
    LargeAllocation allocation_;
    MemoryContext record_context_ = nullptr;
};

// As tuplesort wants its memory.
inline int in_kilobytes(size_t bytes) {
    return static_cast<int>(std::min<size_t>(bytes / tuning::kKiB, MAX_KILOBYTES));
}

// A selection may take what the collected values leave of `limit`.
struct SelectionMemory {
    size_t limit;
    MemoryBudget& collected;
    Workspace& workspace;

    size_t available() const { return beside(collected.used()); }
    // What is available even when the budget is spent.
    size_t guaranteed() const { return beside(collected.limit()); }

  private:
    size_t beside(size_t taken) const {
        return std::max(limit - std::min(limit, taken), tuning::kLeastSelectionMemory);
    }
};

}  // namespace multiselect
