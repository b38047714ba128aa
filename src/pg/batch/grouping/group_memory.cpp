#include "pg/batch/grouping/group_memory.h"

#include "pg/aggregates/executor_node.h"

namespace multiselect {

bool GroupMemory::admits_group() {
    if (is_full_) return false;
    if (!std::exchange(has_group_, true)) return true;
    if (!std::exchange(is_measured_, true)) {
        const size_t limit = get_hash_memory_limit();
        is_full_ = MemoryContextMemAllocated(context(), true) > limit;
        most_reserved_ = limit + ExecutorNode::header_allowance();
    }
    is_full_ = is_full_ || reserved_ >= most_reserved_;
    return !is_full_;
}

void GroupMemory::clear() {
    ReScanExprContext(node_->hashcontext);
    reserved_ = 0;
    has_group_ = is_full_ = false;
}

std::span<uint64> GroupMemory::scratch(size_t words) {
    if (words > scratch_.size()) {
        if (!scratch_.empty()) pfree(scratch_.data());
        scratch_ = make_array<uint64>(std::bit_ceil(words), node_->ss.ps.state->es_query_cxt);
    }
    return scratch_.first(words);
}

}  // namespace multiselect
