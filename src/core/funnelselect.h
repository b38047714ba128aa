// Algorithm 1, DeterministicFunnelselect, from Brodal and Wild (SWAT 2024): the values at q ranks
// in O(B + N) comparisons, where B is the entropy of the ranks, and with optimal cache misses.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <span>

#include "core/base_case.h"
#include "core/funnelsort.h"
#include "core/gap.h"
#include "core/multi_partition.h"

namespace funnel {

// What one or more selections did.
struct Trace {
    Rank gap = 0;        // the first one chosen
    size_t buckets = 0;  // made by MultiPartition
    size_t sorts = 0;    // by funnelsort
    size_t trims = 0;
};

// Add up to n values, then select, which consumes them.
template <class Order>
class Funnelselect {
  public:
    using Value = typename Order::Value;

    // The arena that any q ranks among any n values need, the values included. It is a worst case:
    // what a selection does not need, it does not touch.
    static size_t bytes_for(Rank n, size_t q) {
        const size_t pool = BlockPool<Value>::bytes_for(pool_values(n), pool_chains(n, q));
        if (never_splits(n)) return pool;
        const size_t sorted = most_sorted(n, q);
        const size_t waiting = buckets_on_path(n);
        const size_t transient =
            std::max({Gap::bytes_for(q), MultiPartition<Order>::bytes_for(n, most_buckets(n, q)),
                      Arena::bytes_for<Value>(sorted) + Funnelsort<Order>::bytes_for(sorted)});
        return pool + Partition<Value>::bytes_for(waiting) + Arena::bytes_for<Rank>(waiting) +
               transient;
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

    // For values that the base case takes. These need no arena.
    template <class Load>
    static void select_few(const Order& order, const Load& load, Ranks ranks,
                           Report<Value> report) {
        BaseCase<Order>(order).select(load, ranks, report);
    }

    // Reports the answers in increasing order.
    void select(Ranks ranks, Report<Value> report) { funnelselect(arena_, values_, ranks, report); }

  private:
    // Consumes `values`.
    void funnelselect(Arena arena, Chain<Value>& values, Ranks ranks, Report<Value> report) {
        if (ranks.empty()) return values.clear(pool_);
        const Rank n = values.size();
        const auto flatten = [&](Value* array) { return values.flatten(pool_, array); };
        if (base_case().takes(n)) return base_case().select(flatten, ranks, report);
        if (std::max(ranks.front() - 1, n - ranks.back()) > n / 3) {
            return trim(arena, values, ranks, report);
        }

        const Rank gap = Gap::choose(arena, n, ranks);
        if (trace_.gap == 0) trace_.gap = gap;
        if (static_cast<size_t>(gap) <= order_.small_size()) {
            ++trace_.sorts;
            const std::span<Value> all = flatten(arena.take<Value>(static_cast<size_t>(n)).data());
            Funnelsort<Order>::sort(order_, arena, all);
            return ranks.report_sorted(report, std::span<const Value>(all));
        }

        const Partition<Value> partition =
            MultiPartition(order_, pool_, bucket_size(n, gap)).run(arena, values);
        trace_.buckets += partition.buckets.size();
        const std::span<const Rank> sizes = release_unwanted(arena, partition, ranks);
        for (size_t i = 0; i < sizes.size(); ++i) {
            const Ranks inside = ranks.take(sizes[i]);
            if (partition.is_tied(i)) {
                inside.report_all(report, partition.pivots[i].pivot);
            } else {
                funnelselect(arena, partition.buckets[i], inside, report);
            }
        }
    }

    // Lines 14 to 20, where Select cuts off what lies outside the first and the last rank. We cut
    // only a long end, and only roughly. Whatever still holds a rank has shrunk by a quarter.
    void trim(Arena arena, Chain<Value>& values, Ranks ranks, Report<Value> report) {
        ++trace_.trims;
        const Selector<Order> selector(order_, pool_);
        auto [pivot, less, equal, greater] =
            ranks.front() - 1 > values.size() - ranks.back()
                ? selector.select_roughly(values, ranks.front(), End::kLow)
                : selector.select_roughly(values, ranks.back(), End::kHigh);
        const Ranks low = ranks.take(less.size());
        const Ranks tied = ranks.take(equal.size());
        equal.clear(pool_);
        if (ranks.empty()) greater.clear(pool_);
        funnelselect(arena, less, low, report);
        tied.report_all(report, pivot);
        funnelselect(arena, greater, ranks, report);
    }

    // The gap, but no less than MultiPartition allows or the base case needs, and so that even the
    // fullest bucket has at most half of the values.
    Rank bucket_size(Rank n, Rank gap) const {
        const auto half_a_base_case = static_cast<Rank>(base_case().most() / 2);
        return std::min(std::max({gap, Gap::least(n), half_a_base_case}), n / 4);
    }

    // Frees the buckets that need no search, before any recursion. Returns the sizes that all had.
    std::span<const Rank> release_unwanted(Arena& arena, Partition<Value> partition, Ranks ranks) {
        const std::span<Rank> sizes = arena.take<Rank>(partition.buckets.size());
        for (size_t i = 0; i < sizes.size(); ++i) {
            sizes[i] = partition.buckets[i].size();
            const bool has_rank = !ranks.take(sizes[i]).empty();
            if (!has_rank || partition.is_tied(i)) partition.buckets[i].clear(pool_);
        }
        return sizes;
    }

    BaseCase<Order> base_case() const { return BaseCase<Order>(order_); }

    // --- Bounds on memory. What holds for n values also holds for any part of them.

    // The base case takes so few, whatever the order.
    static bool never_splits(Rank n) { return n <= tuning::kLeastBaseCase; }

    // The q + 1 gaps up to the chosen one make up n / 2.
    static Rank least_gap(Rank n, size_t q) {
        const Rank gap = std::max(Gap::least(n), n / (2 * static_cast<Rank>(q + 1)));
        return std::max<Rank>(1, std::min(gap, n / 4));
    }

    // A part of the values may round less favourably.
    static size_t most_buckets(Rank n, size_t q) {
        return MultiPartition<Order>::most_buckets(n, least_gap(n, q)) + 2;
    }

    // Along a path of the recursion, n halves with each partition, so the cube roots sum to under 5
    // times the first. The rest is for their rounding, and for the trims in between.
    static size_t buckets_on_path(Rank n) {
        return 5 *
               (most_buckets(n, static_cast<size_t>(n)) + std::bit_width(static_cast<uint64_t>(n)));
    }

    // We sort m values only if q + 1 small gaps make up m / 2.
    static size_t most_sorted(Rank n, size_t q) {
        return std::min(static_cast<size_t>(n), 2 * (q + 1) * tuning::kLargestSmall<Value>);
    }

    static Rank pool_values(Rank n) { return n + Selector<Order>::spare_values(n); }

    // The buckets being filled, those that wait with a rank of their own, and Select's. A bucket
    // that came from a split among ties may waste a second block, which Select's spare values
    // cover.
    static size_t pool_chains(Rank n, size_t q) {
        if (never_splits(n)) return 1;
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
