// Weighted selection (the paper's Lemma 5), for any number of targets: O(n) for one, and O(n log q)
// for q.
//
// Select cuts the values at their median by count. The weight of the lower half then tells on which
// side each target lies.
#pragma once

#include <span>

#include "core/base_case.h"
#include "core/select.h"
#include "core/weight_targets.h"

namespace funnel {

// For values that the base case takes. `load` is as in BaseCase::select.
template <class Order, class Load, class Scale, class Value = typename Order::Value>
void weighted_select_few(const Order& order, const Load& load, WeightTargets<Scale> targets,
                         Report<Value> report) {
    BaseCase<Order>(order).sort(
        load, [&](std::span<const Value> sorted) { targets.report_sorted(sorted, report); });
}

// Consumes `values`, and reports the answers in increasing order.
template <class Order, class Scale, class Value = typename Order::Value>
void weighted_multiselect(const Order& order, BlockPool<Value>& pool, Chain<Value>& values,
                          WeightTargets<Scale> targets, Report<Value> report) {
    const Selector<Order> selector(order, pool);
    while (!targets.empty() && !BaseCase<Order>(order).takes(values.size())) {
        auto [below, median, above] = selector.select(values, (values.size() + 1) / 2);
        typename Scale::Sum weight{};
        below.for_each_block(
            [&](std::span<const Value> block) { targets.scale().add(weight, block); });
        weighted_multiselect(order, pool, below, targets.take(weight), report);
        targets.report_sorted(std::span<const Value>(&median, 1), report);
        values = above;
    }
    if (targets.empty()) return values.clear(pool);
    const auto flatten = [&](Value* array) { return values.flatten(pool, array); };
    weighted_select_few(order, flatten, targets, report);
}

// The first value in sorted order at which the weights add up to `target`, or the last value if
// they never do. Consumes `values`, which must not be empty.
template <class Order, class Weigh, class Value = typename Order::Value>
Value weighted_select(const Order& order, BlockPool<Value>& pool, Chain<Value>& values,
                      const Weigh& weigh, Rank target) {
    Rank total = 0;
    const CountingScale<Weigh> scale{weigh, {&target, 1}};
    values.for_each_block([&](std::span<const Value> block) { scale.add(total, block); });
    target = std::min(target, total);
    Value answer{};
    const auto keep = [&](size_t, Value value) { answer = value; };
    weighted_multiselect(order, pool, values, WeightTargets(scale, 1, total), Report<Value>(keep));
    return answer;
}

}  // namespace funnel
