// Algorithm 2, MultiPartition: k <= 2N / gap buckets of at most `gap` values each.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "core/partitioner.h"
#include "core/select.h"

namespace funnel {

// Pivot i is an input value that lies between the buckets i and i + 1, and in neither.
template <class Value>
struct Partition {
    std::span<Splitter<Value>> pivots;
    std::span<Chain<Value>> buckets;

    static size_t bytes_for(size_t k) {
        return Arena::bytes_for<Splitter<Value>>(k) + Arena::bytes_for<Chain<Value>>(k);
    }

    // Puts the two sides of the cut in the place of bucket j. The arrays must have room.
    void split_bucket(size_t j, const Cut<Value>& halves) {
        pivots = {pivots.data(), pivots.size() + 1};
        buckets = {buckets.data(), buckets.size() + 1};
        std::shift_right(pivots.begin() + static_cast<ptrdiff_t>(j), pivots.end(), 1);
        std::shift_right(buckets.begin() + static_cast<ptrdiff_t>(j), buckets.end(), 1);
        buckets[j] = halves.below;
        pivots[j] = {halves.value, Ties::kLow};
        buckets[j + 1] = halves.above;
    }
};

// Consumes `batch` through a k-partitioner built for the current pivots.
template <class Order, class Value = typename Order::Value>
void distribute(const Order& order, BlockPool<Value>& pool, Arena arena, Chain<Value>& batch,
                Partition<Value> partition) {
    if (partition.pivots.empty()) {
        partition.buckets[0].splice(pool, batch);
        return;
    }
    const auto room = [&](size_t i) -> Cursor<Value>& { return partition.buckets[i].room(pool); };
    Partitioner<Order, decltype(room)> partitioner(order, arena, partition.pivots, room);
    batch.consume(pool, [&](std::span<const Value> block) { partitioner.distribute(block); });
    partitioner.flush();
}

// Consumes `values`. Requires 1 <= gap <= values.size(). The result lives in `arena`.
template <class Order, class Value = typename Order::Value>
Partition<Value> multi_partition(const Order& order, BlockPool<Value>& pool, Arena& arena,
                                 Chain<Value>& values, Rank gap) {
    const Selector<Order> selector(order, pool);
    const auto most_buckets = static_cast<size_t>(2 * values.size() / gap);
    Partition<Value> partition{arena.take<Splitter<Value>>(most_buckets).first(0),
                               arena.take<Chain<Value>>(most_buckets).first(1)};
    while (values.size() > 0) {
        Chain<Value> batch = values.take(pool, gap);
        distribute(order, pool, arena, batch, partition);
        // A bucket now has at most 2 * gap values, so one split is enough.
        for (size_t j = 0; j < partition.buckets.size(); ++j) {
            Chain<Value>& bucket = partition.buckets[j];
            if (bucket.size() <= gap) continue;
            partition.split_bucket(j, selector.select(bucket, (bucket.size() + 1) / 2));
        }
    }
    return partition;
}

}  // namespace funnel
