// Binary search without a branch on the outcome of a comparison, which would be a coin toss.
#pragma once

#include <cstddef>
#include <span>

namespace funnel {

// How many entries pass a test that only a prefix of them passes. Whatever the test says, the
// result is at most their number.
template <class Entry, class Test>
size_t count_passing(std::span<const Entry> entries, const Test& passes) {
    if (entries.empty()) return 0;
    size_t first = 0;
    for (size_t size = entries.size(); size > 1; size -= size / 2) {
        first += passes(entries[first + size / 2 - 1]) * (size / 2);
    }
    return first + passes(entries[first]);
}

}  // namespace funnel
