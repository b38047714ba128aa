#include "pg/selection/workspace.h"

namespace multiselect {

std::span<std::byte> Workspace::borrow(size_t size) {
    const size_t held = allocation_.memory().size();
    if (size > held || held > 2 * size + tuning::kLeastArena) {
        allocation_.release();
        // A little more, as the next group is likely to be about as large.
        allocation_ = LargeAllocation(size + std::min(size / 8, tuning::kMiB), context_);
    }
    return allocation_.memory().first(size);
}

void Workspace::give_back(size_t most_to_keep) {
    if (allocation_.memory().size() > most_to_keep) allocation_.release();
}

MemoryContext Workspace::record_context() {
    if (record_context_ == nullptr) {
        // Unlike the usual kind of context, this one does not round sizes up to powers of two.
        record_context_ =
            GenerationContextCreate(context_, "multiselect records", 0, ALLOCSET_DEFAULT_INITSIZE,
                                    2 * tuning::kLargestSegment);
    }
    return record_context_;
}

}  // namespace multiselect
