// Funnelsort (the paper's Lemma 6): sort n^(1/3) runs recursively, and merge them with a k-merger.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <span>

#include "core/base_case.h"
#include "core/merger.h"

namespace funnel {

template <class Order>
class Funnelsort {
  public:
    using Value = typename Order::Value;

    static size_t bytes_for(size_t n) {
        return Arena::bytes_for<Value>(n) + Merger<Order>::bytes_for(n, most_runs(n));
    }

    static void sort(const Order& order, Arena arena, std::span<Value> values) {
        const std::span<Value> scratch = arena.take<Value>(values.size());
        sort_between(order, arena, values, scratch, false);
    }

  private:
    // The least power of two above n^(1/3).
    static size_t most_runs(size_t n) { return size_t{1} << ((std::bit_width(n | 1) + 2) / 3); }

    // The levels alternate between the two arrays, so that no merge has to be copied back.
    static void sort_between(const Order& order, Arena arena, std::span<Value> values,
                             std::span<Value> scratch, bool end_in_scratch) {
        host::poll();
        const size_t n = values.size();
        const BaseCase<Order> base(order);
        if (n <= base.most()) return base.sort_between(values, scratch.data(), end_in_scratch);
        // No more runs than it takes to reach the base case.
        const size_t k = std::min(most_runs(n), std::bit_ceil((n - 1) / base.most() + 1));
        for (size_t i = 0; i < k; ++i) {
            sort_between(order, arena, run_of(values, i, k), run_of(scratch, i, k),
                         !end_in_scratch);
        }
        Merger<Order>(order, arena, end_in_scratch ? values : scratch, k)
            .merge_into(end_in_scratch ? scratch : values);
    }
};

}  // namespace funnel
