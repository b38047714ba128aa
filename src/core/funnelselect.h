// Algorithm 1, DeterministicFunnelselect, from Brodal and Wild (SWAT 2024): the values at q ranks
// in O(B + N) comparisons, where B is the entropy of the ranks, and with optimal cache misses.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <span>

#include "core/funnelsort.h"
#include "core/gap.h"
#include "core/multi_partition.h"

namespace funnel {

// What one or more selections did.
struct Trace {
    Rank gap = 0;        // the first one chosen
    size_t buckets = 0;  // made by MultiPartition
    size_t sorts = 0;    // by funnelsort
    size_t recursions = 0;
};

// Add up to n values, then select, which consumes them.
template <class Order>
class Funnelselect {
  public:
    using Value = typename Order::Value;

    // The arena that any q ranks among any n values need, the values included. It is a worst case:
    // what a selection does not need, it does not touch.
    static size_t bytes_for(Rank n, size_t q) {
        const size_t sorted = most_sorted(n, q);
        const size_t transient =
            std::max({Gap::bytes_for(q), partitioner_bytes<Value>(most_buckets(n, q)),
                      Arena::bytes_for<Value>(sorted) + Funnelsort<Order>::bytes_for(sorted)});
        return BlockPool<Value>::bytes_for(pool_values(n), pool_chains(n, q)) +
               Partition<Value>::bytes_for(buckets_on_path(n)) +
               Arena::bytes_for<Rank>(buckets_on_path(n)) + transient;
    }

    Funnelselect(const Order& order, Arena arena, Rank n, size_t q, Trace& trace)
        : order_(order),
          pool_(arena, pool_values(n), pool_chains(n, q)),
          arena_(arena),
          trace_(trace) {}

    void add(std::span<const Value> values) { values_.append(pool_, values); }
    void add(Value value) { values_.push(pool_, value); }
    // Works in the array itself, and leaves it scrambled. See Chain::adopt.
    void adopt(std::span<Value> values) { values_.adopt(pool_, values); }
    Rank size() const { return values_.size(); }

    // Reports the answers in increasing order.
    void select(Ranks ranks, Report<Value> report) { funnelselect(arena_, values_, ranks, report); }

    static void report_sorted(std::span<const Value> sorted, Ranks ranks, Report<Value> report) {
        for (size_t i = 0; i < ranks.size(); ++i) {
            report(ranks.query_index(i), sorted[static_cast<size_t>(ranks[i] - 1)]);
        }
    }

  private:
    // Consumes `values`.
    void funnelselect(Arena arena, Chain<Value>& values, Ranks ranks, Report<Value> report) {
        if (ranks.empty()) return values.clear(pool_);
        if (selector().is_small(values)) {
            typename Selector<Order>::SmallArray array;
            return report_sorted(selector().sort_small(values, array), ranks, report);
        }

        const Rank n = values.size();
        const Rank gap = Gap::choose(arena, n, ranks);
        if (trace_.gap == 0) trace_.gap = gap;
        if (Gap::calls_for_sorting(n, gap)) {
            ++trace_.sorts;
            const auto array =
                values.flatten(pool_, arena.take<Value>(static_cast<size_t>(n)).data());
            Funnelsort<Order>::sort(order_, arena, array);
            return report_sorted(array, ranks, report);
        }

        const auto [pivots, buckets] = multi_partition(order_, pool_, arena, values, gap);
        trace_.buckets += buckets.size();
        const std::span<const Rank> sizes = release_unwanted(arena, buckets, ranks);
        for (size_t i = 0; i < buckets.size(); ++i) {
            select_in_bucket(arena, buckets[i], ranks.take(sizes[i]), report);
            if (i < pivots.size()) ranks.take(1).report_all(report, pivots[i].pivot);
        }
    }

    // Lines 13 to 24: two Selects trim the bucket to what lies between its first and last rank.
    // No large gap survives that, so the recursion gets at most half of all values.
    void select_in_bucket(Arena arena, Chain<Value>& bucket, Ranks ranks, Report<Value> report) {
        if (ranks.empty()) return;
        const size_t last = ranks.size() - 1;
        Cut<Value> upper = selector().select(bucket, ranks[last]);
        upper.above.clear(pool_);
        if (ranks.size() > 1) {
            Cut<Value> lower = selector().select(upper.below, ranks[0]);
            lower.below.clear(pool_);
            Ranks inner = ranks;
            inner.take(ranks[0]).report_all(report, lower.value);
            trace_.recursions += ranks.size() > 2;
            funnelselect(arena, lower.above, inner.take(lower.above.size()), report);
        }
        upper.below.clear(pool_);
        report(ranks.query_index(last), upper.value);
    }

    // Frees the buckets without a rank before any recursion. Returns the sizes that all had.
    std::span<const Rank> release_unwanted(Arena& arena, std::span<Chain<Value>> buckets,
                                           Ranks ranks) {
        const std::span<Rank> sizes = arena.take<Rank>(buckets.size());
        for (size_t i = 0; i < buckets.size(); ++i) {
            sizes[i] = buckets[i].size();
            if (ranks.take(sizes[i]).empty()) buckets[i].clear(pool_);
            ranks.take(1);
        }
        return sizes;
    }

    Selector<Order> selector() { return {order_, pool_}; }

    // --- Bounds on memory

    // k <= 2n / gap. The gap exceeds (2n)^(2/3), or we sort; and q + 1 gaps make up n / 2.
    static size_t most_buckets(Rank n, size_t q) {
        const auto cube_root = static_cast<size_t>(std::cbrt(2 * static_cast<double>(n))) + 1;
        return std::min(cube_root, 4 * (q + 1));
    }

    // Over a path of the recursion, n at least halves, so the cube roots sum to under 5 times the
    // first.
    static size_t buckets_on_path(Rank n) { return 5 * most_buckets(n, static_cast<size_t>(n)); }

    // We sort m values only if q + 1 gaps of at most (2m)^(2/3) make up m / 2.
    static size_t most_sorted(Rank n, size_t q) {
        const auto gaps = static_cast<double>(q + 1);
        return static_cast<size_t>(std::min(static_cast<double>(n), 32 * gaps * gaps * gaps));
    }

    static Rank pool_values(Rank n) { return n + Selector<Order>::spare_values(n); }

    // The buckets being filled, those that wait with a rank of their own, and Select's.
    static size_t pool_chains(Rank n, size_t q) {
        return most_buckets(n, q) + std::min(q, buckets_on_path(n)) +
               Selector<Order>::spare_chains(n);
    }

    const Order& order_;
    BlockPool<Value> pool_;
    Arena arena_;
    Trace& trace_;
    Chain<Value> values_;
};

}  // namespace funnel
