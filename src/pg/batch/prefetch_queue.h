// Has the CPU prefetch the tuples of a scan's next batch while the current batch is being computed.
//
// A page has 128 cache lines, but a CPU can wait for only about 20 at a time. It drops further
// prefetch instructions, or stalls at them. So a scan does not prefetch its next tuples itself. It
// lists them in `prefetch_queue`, and each loop over the steps of a batch (columns to read,
// expressions, aggregates) calls issue_some() before each step.
//
// The process has one queue, so that those loops need not know which scan feeds them. Its addresses
// are only ever prefetched, so they may be stale: after an error, or when a subquery's scan has
// come in between.
#pragma once

#include "pg/batch/batch.h"

namespace multiselect {

// GCC concludes that a function which only prefetches has no effect, and drops the calls to it. The
// empty asm statement prevents that.
inline void prefetch(const void* address) {
    __builtin_prefetch(address);
    asm volatile("");
}

class PrefetchQueue {
  public:
    void clear() { first_ = count_ = 0; }

    // Appends the cache lines of `size` bytes from `start` on, unless the queue is full.
    void add(const char* start, size_t size) {
        const auto address = reinterpret_cast<uintptr_t>(start);
        if (count_ < ranges_.size())
            ranges_[count_++] = {TYPEALIGN_DOWN(kCacheLine, address), address + size};
    }

    // Prefetches the next tuning::kPrefetchedLines cache lines, and removes them from the queue.
    void issue_some() {
        if (first_ < count_) issue_lines();
    }

  private:
    struct Range {
        uintptr_t next;
        uintptr_t end;
    };

    void issue_lines() {
        size_t first = first_;
        auto [next, end] = ranges_[first];
        for (size_t line = 0; line < tuning::kPrefetchedLines; ++line) {
            prefetch(reinterpret_cast<const void*>(next));
            next += kCacheLine;
            if (next < end) continue;
            if (++first == count_) return clear();
            next = ranges_[first].next;
            end = ranges_[first].end;
        }
        ranges_[first].next = next;
        first_ = first;
    }

    std::array<Range, kBatchRows> ranges_{};
    size_t first_ = 0;
    size_t count_ = 0;
};

inline constinit PrefetchQueue prefetch_queue;

}  // namespace multiselect
