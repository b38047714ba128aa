// Algorithm 2, MultiPartition: about N / gap buckets, and at most twice as many.
//
// The paper starts from one bucket. We start from the pivots of an evenly spaced sample, and let a
// bucket reach twice the gap, so that on most inputs none overflows and needs an exact median.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include "core/funnelsort.h"
#include "core/partitioner.h"
#include "core/select.h"

namespace funnel {

// Pivot i lies between the buckets i and i + 1.
template <class Value>
struct Partition {
    std::span<Splitter<Value>> pivots;
    std::span<Chain<Value>> buckets;

    static size_t bytes_for(size_t k) {
        return Arena::bytes_for<Splitter<Value>>(k) + Arena::bytes_for<Chain<Value>>(k);
    }

    // Whether bucket i has only the ties of a frequent pivot, which is pivot i. It may have any
    // size.
    bool is_tied(size_t i) const { return i > 0 && pivots[i - 1].ties == Ties::kHigh; }

    // Adds a pivot after bucket j, and an empty bucket after that. The arrays must have room.
    void insert(size_t j, Splitter<Value> pivot) {
        pivots = {pivots.data(), pivots.size() + 1};
        buckets = {buckets.data(), buckets.size() + 1};
        std::shift_right(pivots.begin() + static_cast<ptrdiff_t>(j), pivots.end(), 1);
        std::shift_right(buckets.begin() + static_cast<ptrdiff_t>(j + 1), buckets.end(), 1);
        pivots[j] = pivot;
        buckets[j + 1] = {};
    }
};

template <class Order>
class MultiPartition {
  public:
    using Value = typename Order::Value;

    // The sample makes up to n / gap + 1. Each split adds one, and leaves two of a gap or more.
    static size_t most_buckets(Rank n, Rank gap) { return static_cast<size_t>(2 * (n / gap) + 1); }

    // What `run` needs for a while, beside its result, for up to n values and k buckets.
    static size_t bytes_for(Rank n, size_t k) {
        const size_t sample = most_samples(n, std::max<Rank>(1, n / static_cast<Rank>(k)));
        return std::max(partitioner_bytes<Value>(k),
                        Arena::bytes_for<Value>(sample) + Funnelsort<Order>::bytes_for(sample));
    }

    MultiPartition(const Order& order, BlockPool<Value>& pool, Rank gap)
        : order_(order), pool_(pool), gap_(gap) {}

    // Consumes `values`, which must be more than the gap. The result lives in `arena`.
    Partition<Value> run(Arena& arena, Chain<Value>& values) {
        const size_t k = most_buckets(values.size(), gap_);
        partition_ = {arena.take<Splitter<Value>>(k).first(0),
                      arena.take<Chain<Value>>(k).first(1)};
        take_pivots_from_sample(arena, values);
        while (values.size() > 0) {
            distribute_until_overflow(arena, values);
            for (size_t j = 0; j < partition_.buckets.size(); ++j) {
                while (overflows(j)) split_at_median(j);
            }
        }
        return partition_;
    }

  private:
    bool overflows(size_t j) const {
        return partition_.buckets[j].size() > 2 * gap_ && !partition_.is_tied(j);
    }

    // The paper builds a k-partitioner for each batch. Ours serves until the pivots must change.
    void distribute_until_overflow(Arena arena, Chain<Value>& values) {
        bool overflow = false;
        const auto room = [&](size_t j) -> Cursor<Value>& {
            Chain<Value>& bucket = partition_.buckets[j];
            if (!bucket.has_room()) overflow = overflow || overflows(j);
            return bucket.room(pool_);
        };
        Partitioner<Order, decltype(room)> partitioner(order_, arena, partition_.pivots, room);
        const auto distribute = [&](std::span<const Value> block) {
            partitioner.distribute(block);
        };
        while (!overflow && values.consume_block(pool_, distribute)) {
        }
        partitioner.flush();
    }

    void split_at_median(size_t j) {
        Chain<Value>& bucket = partition_.buckets[j];
        Cut<Value> halves = Selector(order_, pool_).select(bucket, (bucket.size() + 1) / 2);
        halves.below.push(pool_, halves.value);
        partition_.insert(j, {halves.value, Ties::kLow});
        partition_.buckets[j] = halves.below;
        partition_.buckets[j + 1] = halves.above;
    }

    // An odd stride resonates less.
    static size_t sample_stride(Rank gap) {
        return static_cast<size_t>(tuning::kPivotStride * std::sqrt(static_cast<double>(gap))) | 1;
    }

    static size_t most_samples(Rank n, Rank gap) {
        return static_cast<size_t>(n) / sample_stride(gap) + 1;
    }

    void take_pivots_from_sample(Arena arena, const Chain<Value>& values) {
        std::span<Value> sample = arena.take<Value>(most_samples(values.size(), gap_));
        size_t size = 0;
        values.for_each_sample(sample_stride(gap_), [&](Value value) { sample[size++] = value; });
        sample = sample.first(size);
        Funnelsort<Order>::sort(order_, arena, sample);

        const auto k = static_cast<size_t>(std::max<Rank>(2, (values.size() + gap_ / 2) / gap_));
        const auto pivot = [&](size_t i) { return sample[i * size / k]; };
        for (size_t i = 1, next = 2; i < k; i = next++) {
            while (next < k && !order_.less(pivot(i), pivot(next))) ++next;
            if (next > i + 1) partition_.insert(partition_.pivots.size(), {pivot(i), Ties::kHigh});
            partition_.insert(partition_.pivots.size(), {pivot(i), Ties::kLow});
        }
    }

    const Order& order_;
    BlockPool<Value>& pool_;
    Rank gap_;
    Partition<Value> partition_;
};

}  // namespace funnel
