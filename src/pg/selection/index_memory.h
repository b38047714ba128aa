// The memory of an index over a window frame, within multiselect.window_mem.
#pragma once

#include "pg/selection/frame_index.h"
#include "pg/selection/sequences.h"

namespace multiselect {

// Its contexts give empty blocks back, all but a few.
class IndexMemory {
  public:
    explicit IndexMemory(MemoryContext parent)
        : nodes_(SlabContextCreate(parent, "multiselect frame index", SLAB_DEFAULT_BLOCK_SIZE,
                                   tuning::kIndexNodeBytes)) {}

    void* allocate() const { return checked(MemoryContextAlloc(nodes_, tuning::kIndexNodeBytes)); }
    static void release(void* node) { pfree(node); }

    // What lies below it counts towards the limit.
    MemoryContext context() const { return nodes_; }

    void* checked(void* allocated) const {
        if (MemoryContextMemAllocated(nodes_, true) > window_mem * tuning::kKiB) {
            ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                    errmsg("window frame needs more memory than multiselect.window_mem (%d kB)",
                           window_mem),
                    errhint("Increase multiselect.window_mem, or use a smaller frame."));
        }
        return allocated;
    }

  private:
    MemoryContext nodes_;
};

// Ties are broken by the bytes, so that 1.0 does not leave the frame in the place of 1.00.
struct IndexedRecordLess {
    ValueType* type;

    bool operator()(RecordPointer a, RecordPointer b) const {
        CHECK_FOR_INTERRUPTS();
        if (const int order = type->compare(a, b); order != 0) return order < 0;
        return a->has_bytes_before(*b);
    }
};

}  // namespace multiselect
