// A stack allocator over the caller's memory.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>

#include "core/support/host.h"

namespace funnel {

// Pass an Arena by value, and whatever the callee takes is free again when it returns.
class Arena {
  public:
    static constexpr size_t kAlignment = 8;

    // `memory` must be aligned to kAlignment.
    explicit Arena(std::span<std::byte> memory) : free_(memory) {}

    size_t available() const { return free_.size(); }

    template <class T>
    static constexpr size_t bytes_for(size_t count) {
        return (count * sizeof(T) + kAlignment - 1) / kAlignment * kAlignment;
    }

    // Plain values are left untouched, so reserving them costs no page faults.
    template <class T>
    std::span<T> take(size_t count) {
        static_assert(std::is_trivially_destructible_v<T> && alignof(T) <= kAlignment);
        const size_t bytes = bytes_for<T>(count);
        if (bytes > free_.size()) host::out_of_arena();
        T* first = reinterpret_cast<T*>(free_.data());
        free_ = free_.subspan(bytes);
        std::uninitialized_default_construct_n(first, count);
        return {first, count};
    }

  private:
    std::span<std::byte> free_;
};

}  // namespace funnel
