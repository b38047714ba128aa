// Sorting and selection among at most a constant number of values, in two plain arrays. At that
// size, setting up a funnel costs more than it saves.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>

#include "core/kernels/order.h"
#include "core/ranks.h"

namespace funnel {

template <class Order>
class BaseCase {
  public:
    using Value = typename Order::Value;
    using Array = std::array<Value, tuning::kLargestBaseCase<Value> + tuning::kSlack>;

    explicit BaseCase(const Order& order) : order_(order) {}

    size_t most() const {
        return std::min(order_.small_size() * order_.small_size(), tuning::kLargestBaseCase<Value>);
    }
    bool takes(Rank n) const { return static_cast<size_t>(n) <= most(); }

    // A merge sort, whose levels alternate between the two arrays.
    void sort_between(std::span<Value> values, Value* scratch, bool end_in_scratch) const {
        const size_t small = order_.small_size();
        if (values.size() <= small) {
            order_.sort_small(values);
            if (end_in_scratch) std::ranges::copy(values, scratch);
            return;
        }
        // A sorting network costs as much for a short run as for a full one.
        const size_t half = (values.size() + small - 1) / small / 2 * small;
        sort_between(values.first(half), scratch, !end_in_scratch);
        sort_between(values.subspan(half), scratch + half, !end_in_scratch);

        const auto [from, to] =
            end_in_scratch ? std::pair(values.data(), scratch) : std::pair(scratch, values.data());
        std::span<const Value> left(from, half);
        std::span<const Value> right(from + half, values.size() - half);
        Cursor<Value> output{to, to + values.size()};
        order_.merge(left, right, output);
        std::ranges::copy(left.empty() ? right : left, output.next);
    }

    // Reports the answers in increasing order. load(Value*) must put the values there and return
    // them. Not inlined, so that the arrays stay out of the frames of a recursion.
    template <class Load>
    [[gnu::noinline]] void select(const Load& load, Ranks ranks, Report<Value> report) const {
        alignas(tuning::kVectorBytes) Array values;
        alignas(tuning::kVectorBytes) Array scratch;
        quickselect(load(values.data()), scratch.data(), ranks, report, tuning::kBaseCaseDepth);
    }

    // Like select, but visits all values in sorted order.
    template <class Load, class Visit>
    [[gnu::noinline]] void sort(const Load& load, const Visit& visit) const {
        alignas(tuning::kVectorBytes) Array values;
        alignas(tuning::kVectorBytes) Array scratch;
        const std::span<Value> loaded = load(values.data());
        sort_between(loaded, scratch.data(), false);
        visit(std::span<const Value>(loaded));
    }

  private:
    using Sides = std::pair<std::span<Value>, std::span<Value>>;

    // What lies after `values`, and from `scratch` on, may be overwritten: the values that wait
    // lie before them.
    void quickselect(std::span<Value> values, Value* scratch, Ranks ranks, Report<Value> report,
                     int depth) const {
        if (ranks.empty()) return;
        if (values.size() <= order_.small_size() || depth == 0) {
            sort_between(values, scratch, false);
            return ranks.report_sorted(report, std::span<const Value>(values));
        }
        const Value pivot = pivot_near(values, ranks[ranks.size() / 2]);
        const auto [low, high] = split(values, scratch, {pivot, Ties::kHigh});
        if (!low.empty()) {
            quickselect(low, scratch + high.size(), ranks.take(std::ssize(low)), report, depth - 1);
            return quickselect(high, values.data(), ranks, report, depth - 1);
        }
        const auto [equal, greater] = split(high, values.data(), {pivot, Ties::kLow});
        ranks.take(std::ssize(equal)).report_all(report, pivot);
        quickselect(greater, scratch, ranks, report, depth - 1);
    }

    // The low side stays in place, and the high side goes to `scratch`.
    Sides split(std::span<Value> values, Value* scratch, Splitter<Value> splitter) const {
        Cursor<Value> low{values.data(), values.data() + values.size()};
        Cursor<Value> high{scratch, scratch + values.size()};
        order_.split(values, splitter, low, high);
        return {{values.data(), low.next}, {scratch, high.next}};
    }

    // A little past the rank, towards the middle.
    Value pivot_near(std::span<const Value> values, Rank rank) const {
        std::array<Value, tuning::kScalarSmall> sample;
        const size_t size = std::clamp<size_t>(values.size() / 32, 3, sample.size() - 1) | 1;
        const size_t stride = values.size() / size;
        for (size_t i = 0; i < size; ++i) sample[i] = values[i * stride + stride / 2];
        order_.sort_small(std::span(sample).first(size));
        const size_t position = static_cast<size_t>(rank - 1) * size / values.size();
        return sample[position + (position < size / 2) - (position > size / 2)];
    }

    const Order& order_;
};

}  // namespace funnel
