// The paper's R: the query ranks of a problem, and the part of them that a subproblem inherits.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/support/callback.h"

namespace funnel {

// A position in sorted order, from 1; also a number of values.
using Rank = int64_t;

// Receives each answer once, with the index of its rank in the original query.
template <class Value>
using Report = Callback<size_t, Value>;

class Ranks {
  public:
    // `ranks` must be strictly increasing, and lie between 1 and the number of values.
    explicit Ranks(std::span<const Rank> ranks) : ranks_(ranks) {}

    size_t size() const { return ranks_.size(); }
    bool empty() const { return ranks_.empty(); }
    Rank operator[](size_t i) const { return ranks_[i] - skipped_; }
    Rank front() const { return (*this)[0]; }
    Rank back() const { return (*this)[size() - 1]; }
    size_t query_index(size_t i) const { return first_index_ + i; }

    // Removes the ranks that fall among the `count` smallest values and returns them. The others
    // count from the next value on.
    Ranks take(Rank count) {
        const auto end = std::upper_bound(ranks_.begin(), ranks_.end(), skipped_ + count);
        const auto taken = static_cast<size_t>(end - ranks_.begin());
        Ranks front = *this;
        front.ranks_ = ranks_.first(taken);
        ranks_ = ranks_.subspan(taken);
        first_index_ += taken;
        skipped_ += count;
        return front;
    }

    // Answers every rank with the same value.
    template <class Value>
    void report_all(Report<Value> report, Value value) const {
        for (size_t i = 0; i < size(); ++i) report(query_index(i), value);
    }

    // Answers every rank from all the values, in order.
    template <class Value>
    void report_sorted(Report<Value> report, std::span<const Value> sorted) const {
        for (size_t i = 0; i < size(); ++i) {
            report(query_index(i), sorted[static_cast<size_t>((*this)[i] - 1)]);
        }
    }

  private:
    std::span<const Rank> ranks_;
    size_t first_index_ = 0;
    Rank skipped_ = 0;
};

}  // namespace funnel
