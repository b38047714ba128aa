// Memory for collected values: large allocations, cut up from the front and freed all at once.
#pragma once

#include "pg/server.h"

namespace multiselect {

// An allocation that lies on huge pages if it is large enough and the system allows.
class LargeAllocation {
  public:
    LargeAllocation() = default;
    LargeAllocation(size_t size, MemoryContext context);

    std::span<std::byte> memory() const { return memory_; }
    void release();

  private:
    void* chunk_ = nullptr;
    std::span<std::byte> memory_;
};

class SlabAllocator {
  public:
    // All that is allocated, used or not.
    size_t held() const { return held_; }

    // Between `least` and `most` bytes, or none if no slab has room. Both are multiples of 8.
    std::span<std::byte> cut(size_t least, size_t most);
    // Adds a slab from which `size` bytes can be cut.
    void grow(size_t size, MemoryContext context);
    // Makes all slabs unused again. Their pages stay mapped, which is the point.
    void rewind();
    void release();

  private:
    struct Slab {
        Slab* next;
        LargeAllocation allocation;
    };

    Slab* used_ = nullptr;
    Slab* unused_ = nullptr;
    std::span<std::byte> rest_;  // of the first used slab
    size_t held_ = 0;
};

}  // namespace multiselect
