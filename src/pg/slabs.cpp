#include "pg/slabs.h"

#include <sys/mman.h>

namespace multiselect {

std::span<std::byte> allocate_large(size_t size, MemoryContext context) {
    const std::span<std::byte> memory = make_array<std::byte>(size, context);
#ifdef MADV_HUGEPAGE
    void* start = memory.data();
    if (std::align(tuning::kHugePage, tuning::kHugePage, start, size) != nullptr) {
        // Only advice: if the system refuses, we are slower.
        madvise(start, size / tuning::kHugePage * tuning::kHugePage, MADV_HUGEPAGE);
    }
#endif
    return memory;
}

std::span<std::byte> Slabs::cut(size_t least, size_t most) {
    while (rest_.size() < least) {
        if (unused_ == nullptr) return {};
        Slab* slab = std::exchange(unused_, unused_->next);
        slab->next = std::exchange(used_, slab);
        rest_ = {reinterpret_cast<std::byte*>(slab + 1), slab->size};
    }
    const std::span<std::byte> piece = rest_.first(std::min(most, rest_.size()));
    rest_ = rest_.subspan(piece.size());
    return piece;
}

void Slabs::grow(size_t size, MemoryContext context) {
    unused_ = new (allocate_large(sizeof(Slab) + size, context).data()) Slab{unused_, size};
    held_ += size;
}

void Slabs::rewind() {
    while (used_ != nullptr) {
        Slab* slab = std::exchange(used_, used_->next);
        slab->next = std::exchange(unused_, slab);
    }
    rest_ = {};
}

void Slabs::release() {
    rewind();
    while (unused_ != nullptr) pfree(std::exchange(unused_, unused_->next));
    held_ = 0;
}

}  // namespace multiselect
