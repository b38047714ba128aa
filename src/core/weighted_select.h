// Weighted selection (the paper's Lemma 5), in linear time.
#pragma once

#include <span>

#include "core/select.h"

namespace funnel {

// The first value in sorted order at which the weights add up to `target`, or the last value if
// they never do. Consumes `values`, which must not be empty.
template <class Order, class Weigh, class Value = typename Order::Value>
Value weighted_select(const Order& order, BlockPool<Value>& pool, Chain<Value>& values,
                      const Weigh& weigh, Rank target) {
    const Selector<Order> selector(order, pool);
    while (!selector.is_small(values)) {
        auto [below, median, above] = selector.select(values, (values.size() + 1) / 2);
        Rank weight_below = 0;
        below.for_each_block([&](std::span<const Value> block) {
            for (const Value value : block) weight_below += weigh(value);
        });
        if (weight_below >= target) {
            values = below;
            above.clear(pool);
        } else {
            target -= weight_below;
            values = above;
            values.push(pool, median);
            below.clear(pool);
        }
    }

    typename Selector<Order>::SmallArray array;
    const std::span<Value> sorted = selector.sort_small(values, array);
    for (const Value value : sorted) {
        target -= weigh(value);
        if (target <= 0) return value;
    }
    return sorted.back();
}

}  // namespace funnel
