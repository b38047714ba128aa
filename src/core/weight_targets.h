// What takes the place of the ranks where values have weights. A target is an amount of weight, and
// its answer is the first value in sorted order at which the weights add up to it.
//
// A Scale knows the weights and the targets, which must rise, be positive and not exceed the total:
//
//     using Sum                                       exact; zero if made with {}
//     void add(Sum&, std::span<const Value>)          adds the weights of the values
//     Sum plus(const Sum&, const Sum&)
//     bool reaches(const Sum&, size_t target)
//     double share(const Sum&), share_of_target(size_t), share_of_value(Value)
//                                                     roughly, in any one unit; only speed depends
//                                                     on it
#pragma once

#include <cstddef>
#include <span>

#include "core/ranks.h"

namespace funnel {

// For whole weights, whose targets are the ranks that the values would have if each were repeated.
template <class Weigh>
struct CountingScale {
    using Sum = Rank;

    Weigh weigh;
    std::span<const Rank> ranks;

    template <class Value>
    void add(Sum& sum, std::span<const Value> values) const {
        Sum added = 0;
        for (const Value value : values) added += weigh(value);
        sum += added;
    }

    static Sum plus(Sum a, Sum b) { return a + b; }
    bool reaches(Sum sum, size_t target) const { return sum >= ranks[target]; }
    static double share(Sum sum) { return static_cast<double>(sum); }
    double share_of_target(size_t target) const { return share(ranks[target]); }
    double share_of_value(auto value) const { return share(weigh(value)); }
};

template <class Scale>
class WeightTargets {
  public:
    using Sum = typename Scale::Sum;

    WeightTargets(const Scale& scale, size_t count, const Sum& total)
        : scale_(&scale), end_(count), until_(total) {}

    const Scale& scale() const { return *scale_; }
    size_t size() const { return end_ - first_; }
    bool empty() const { return first_ == end_; }

    // Removes the targets that fall within the next `weight` and returns them, as Ranks::take does.
    WeightTargets take(const Sum& weight) {
        WeightTargets front = *this;
        front.until_ = skipped_ = scale_->plus(skipped_, weight);
        for (size_t unreached = end_; first_ < unreached;) {
            const size_t middle = first_ + (unreached - first_) / 2;
            if (scale_->reaches(skipped_, middle)) {
                first_ = middle + 1;
            } else {
                unreached = middle;
            }
        }
        front.end_ = first_;
        return front;
    }

    template <class Value>
    void report_all(Report<Value> report, Value value) const {
        for (size_t i = first_; i < end_; ++i) report(i, value);
    }

    // Takes and answers the targets that fall within these values, which come next in sorted order.
    template <class Value>
    void report_sorted(std::span<const Value> sorted, Report<Value> report) {
        // Other targets may share the sum, and `add` may free it.
        skipped_ = scale_->plus(skipped_, Sum{});
        for (size_t i = 0; i < sorted.size() && !empty(); ++i) {
            scale_->add(skipped_, sorted.subspan(i, 1));
            for (; !empty() && scale_->reaches(skipped_, first_); ++first_)
                report(first_, sorted[i]);
        }
    }

    // Calls `visit` with about where each target lies, between 0 and 1. It may be NaN.
    template <class Visit>
    void for_each_share(const Visit& visit) const {
        const double begin = scale_->share(skipped_);
        const double width = scale_->share(until_) - begin;
        for (size_t i = first_; i < end_; ++i) visit((scale_->share_of_target(i) - begin) / width);
    }

  private:
    const Scale* scale_;
    size_t first_ = 0;
    size_t end_;
    Sum skipped_{};  // the weight before the values among which these targets lie
    Sum until_;      // and up to their end
};

}  // namespace funnel
