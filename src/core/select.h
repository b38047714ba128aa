// Select (the paper's Lemma 2): one rank, deterministically, in linear time in the worst case.
//
// Pivots come from evenly spaced samples. An input that defeats them uses up a linear budget, and
// the median of medians of Blum, Floyd, Pratt, Rivest and Tarjan finishes the job.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <span>
#include <utility>

#include "core/base_case.h"
#include "core/chain.h"

namespace funnel {

// What Select returns, the paper's triple: the values of lower rank, the value itself, and those of
// higher rank.
template <class Value>
struct Cut {
    Chain<Value> below;
    Value value;
    Chain<Value> above;
};

// Values on either side of a pivot. Those in `equal` tie with it; others may, too.
template <class Value>
struct ThreeWay {
    Value pivot;
    Chain<Value> less;
    Chain<Value> equal;
    Chain<Value> greater;
};

// An end of the sorted order.
enum class End : bool { kLow, kHigh };

template <class Order>
class Selector {
  public:
    using Value = typename Order::Value;

    Selector(const Order& order, BlockPool<Value>& pool) : order_(order), pool_(pool) {}

    // What a selection among n values needs of its pool, beside the values: samples and medians
    // (each level of recursion has a twelfth of the one above), and a few chains per level.
    static Rank spare_values(Rank n) { return n / 10; }
    static size_t spare_chains(Rank n) { return 8 + std::bit_width(static_cast<uint64_t>(n)); }

    // Consumes `values`. Requires 1 <= rank <= values.size().
    Cut<Value> select(Chain<Value>& values, Rank rank) const {
        Cut<Value> result{};
        Rank patience = tuning::kSelectPatience * values.size();
        while (static_cast<size_t>(values.size()) > order_.small_size()) {
            const Rank n = values.size();
            patience -= n;
            const bool guaranteed = patience < 0;
            const End longer = rank <= n / 2 ? End::kHigh : End::kLow;
            result.value =
                guaranteed ? median_of_medians(values) : sampled_pivot(values, rank, longer);

            auto [pivot, less, equal, greater] = partition(values, result.value, rank, longer);
            const bool in_less = rank <= less.size();
            const bool in_greater = rank > less.size() + equal.size();
            if (in_less) {
                values = std::exchange(less, {});
                greater.splice(pool_, equal);
            } else if (in_greater) {
                values = std::exchange(greater, {});
                less.splice(pool_, equal);
            } else {
                values = equal;
            }
            rank -= less.size();
            result.below.splice(pool_, less);
            result.above.splice(pool_, greater);

            // Only an inconsistent order lets a median of medians keep this much. Any answer is
            // then as good as another, and stopping keeps the time linear.
            const bool inconsistent = guaranteed && values.size() > n - n / 8;
            if ((!in_less && !in_greater) || inconsistent) {
                return cut_anywhere(values, rank, result);
            }
        }

        std::array<Value, tuning::kLargestSmall<Value>> array;
        const std::span<Value> sorted = values.flatten(pool_, array.data());
        order_.sort_small(sorted);
        const auto index = static_cast<size_t>(rank - 1);
        result.below.append(pool_, sorted.first(index));
        result.value = sorted[index];
        result.above.append(pool_, sorted.subspan(index + 1));
        return result;
    }

    // Like select, for callers that need nothing but the value.
    Value select_value(Chain<Value>& values, Rank rank) const {
        if (const BaseCase<Order> base(order_); base.takes(values.size())) {
            Value answer{};
            base.select([&](Value* array) { return values.flatten(pool_, array); },
                        Ranks({&rank, 1}), [&](size_t, Value value) { answer = value; });
            return answer;
        }
        Cut<Value> cut = select(values, rank);
        cut.below.clear(pool_);
        cut.above.clear(pool_);
        return cut.value;
    }

    // Like select, but content with its first round if that leaves the rank among at most three
    // quarters of the values.
    ThreeWay<Value> select_roughly(Chain<Value>& values, Rank rank, End unwanted) const {
        const Rank most = values.size() - values.size() / 4;
        const Value pivot = sampled_pivot(values, rank, unwanted);
        ThreeWay<Value> parts = partition(values, pivot, rank, unwanted);
        const Rank not_greater = parts.less.size() + parts.equal.size();
        const bool in_less = rank <= parts.less.size();
        Chain<Value>& part = in_less ? parts.less : parts.greater;
        if ((!in_less && rank <= not_greater) || part.size() <= most) return parts;

        Cut<Value> cut = select(part, in_less ? rank : rank - not_greater);
        (in_less ? parts.greater : parts.less).splice(pool_, parts.equal);
        parts.less.splice(pool_, cut.below);
        parts.greater.splice(pool_, cut.above);
        parts.equal.push(pool_, cut.value);
        parts.pivot = cut.value;
        return parts;
    }

  private:
    void split(Chain<Value> values, Splitter<Value> splitter, Chain<Value>& low,
               Chain<Value>& high) const {
        values.consume(pool_, [&](std::span<const Value> block) {
            while (!block.empty()) {
                block = order_.split(block, splitter, low.room(pool_), high.room(pool_));
            }
        });
    }

    // Consumes `values`. Ties first go to the end that should not hold the rank, and are
    // separated from it only if it does.
    ThreeWay<Value> partition(Chain<Value>& values, Value pivot, Rank rank, End unwanted) const {
        Chain<Value> less;
        Chain<Value> equal;
        Chain<Value> greater;
        if (unwanted == End::kHigh) {
            split(std::exchange(values, {}), {pivot, Ties::kHigh}, less, greater);
            if (rank > less.size()) {
                split(std::exchange(greater, {}), {pivot, Ties::kLow}, equal, greater);
            }
        } else {
            split(std::exchange(values, {}), {pivot, Ties::kLow}, less, greater);
            if (rank <= less.size()) {
                split(std::exchange(less, {}), {pivot, Ties::kHigh}, less, equal);
            }
        }
        return {pivot, less, equal, greater};
    }

    // Completes `result` from values whose order does not matter.
    Cut<Value> cut_anywhere(Chain<Value>& values, Rank rank, Cut<Value>& result) const {
        Chain<Value> lower = values.take(pool_, rank - 1);
        result.below.splice(pool_, lower);
        values.take(pool_, 1).flatten(pool_, &result.value);
        result.above.splice(pool_, values);
        return result;
    }

    // A value just past the rank, towards the unwanted end, so that one split discards that end.
    // The rank then lies near an end, and the next split discards nearly all the rest.
    Value sampled_pivot(const Chain<Value>& values, Rank rank, End unwanted) const {
        const Rank n = values.size();
        // About n^(2/3) / 4 samples, as Floyd and Rivest take. An odd stride resonates less.
        const size_t stride =
            std::max<size_t>(n < 64 ? 4 : 12,
                             size_t{4} << (std::bit_width(static_cast<uint64_t>(n)) / 3)) |
            1;
        Chain<Value> sample;
        values.for_each_sample(stride, [&](Value value) { sample.push(pool_, value); });

        const auto size = static_cast<double>(sample.size());
        const double share = (static_cast<double>(rank) - 0.5) / static_cast<double>(n);
        const double margin = tuning::kSelectMargin * std::sqrt(size * share * (1 - share)) + 0.5;
        const double position = share * size + (unwanted == End::kHigh ? margin : -margin);
        return select_value(sample,
                            std::clamp<Rank>(static_cast<Rank>(position) + 1, 1, sample.size()));
    }

    // A value with about a quarter of all values, or more, on each side.
    Value median_of_medians(const Chain<Value>& values) const {
        static_assert(tuning::kMedianGroup <= tuning::kScalarSmall);
        Chain<Value> medians;
        std::array<Value, tuning::kMedianGroup> group{};
        size_t filled = 0;
        values.for_each_block([&](std::span<const Value> block) {
            for (const Value value : block) {
                group[filled++] = value;
                if (filled < group.size()) continue;
                order_.sort_small(group);
                medians.push(pool_, group[group.size() / 2]);
                filled = 0;
            }
        });
        return select_value(medians, (medians.size() + 1) / 2);
    }

    const Order& order_;
    BlockPool<Value>& pool_;
};

}  // namespace funnel
