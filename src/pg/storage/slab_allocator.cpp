#include "pg/storage/slab_allocator.h"

#include <sys/mman.h>

namespace multiselect {

LargeAllocation::LargeAllocation(size_t size, MemoryContext context) {
    // The padding for alignment is never touched, and so takes no physical memory.
    const bool huge = size >= tuning::kHugePage;
    size_t padded = huge ? size + tuning::kHugePage : size;
    chunk_ = MemoryContextAllocHuge(context, padded);
    void* start = chunk_;
    if (huge) {
        std::align(tuning::kHugePage, size, start, padded);
#ifdef MADV_HUGEPAGE
        // Only advice: if the system refuses, we are slower.
        madvise(start, size / tuning::kHugePage * tuning::kHugePage, MADV_HUGEPAGE);
#endif
    }
    memory_ = {static_cast<std::byte*>(start), size};
}

void LargeAllocation::release() {
    if (chunk_ != nullptr) pfree(chunk_);
    *this = {};
}

std::span<std::byte> SlabAllocator::cut(size_t least, size_t most) {
    while (rest_.size() < least) {
        if (unused_ == nullptr) return {};
        Slab* slab = std::exchange(unused_, unused_->next);
        slab->next = std::exchange(used_, slab);
        rest_ = slab->allocation.memory();
    }
    const std::span<std::byte> piece = rest_.first(std::min(most, rest_.size()));
    rest_ = rest_.subspan(piece.size());
    return piece;
}

void SlabAllocator::grow(size_t size, MemoryContext context) {
    unused_ = make<Slab>(context, Slab{unused_, LargeAllocation(size, context)});
    held_ += size;
}

void SlabAllocator::rewind() {
    while (used_ != nullptr) {
        Slab* slab = std::exchange(used_, used_->next);
        slab->next = std::exchange(unused_, slab);
    }
    rest_ = {};
}

void SlabAllocator::release() {
    rewind();
    while (unused_ != nullptr) {
        unused_->allocation.release();
        pfree(std::exchange(unused_, unused_->next));
    }
    held_ = 0;
}

}  // namespace multiselect
