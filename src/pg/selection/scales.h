// How each kind of weight adds up exactly; see core/weight_targets.h.
#pragma once

#include "core/support/exact_sum.h"
#include "core/weight_targets.h"
#include "pg/values/weights.h"

namespace multiselect {

// Weights that are not whole have no ranks. A fraction stands in for one by its bits, which sort as
// it does.
inline Rank rank_for_share(double fraction) {
    return std::bit_cast<Rank>(fraction);
}

inline double share_for_rank(Rank rank) {
    return std::bit_cast<double>(rank);
}

struct IntegerWeight {
    Rank operator()(auto value) const {
        return DatumGetInt64(weight_in(value, Weighting::kInteger));
    }
};

using IntegerScale = funnel::CountingScale<IntegerWeight>;

struct FloatScale {
    using Sum = funnel::ExactSum;

    std::span<const Rank> ranks;
    Sum total = {};

    static double weight_of(auto value) {
        return std::bit_cast<double>(weight_in(value, Weighting::kFloat));
    }

    template <class Value>
    void add(Sum& sum, std::span<const Value> values) const {
        for (const Value value : values) sum.add(weight_of(value));
    }

    static Sum plus(Sum a, const Sum& b) {
        a.add(b);
        return a;
    }

    bool reaches(const Sum& sum, size_t target) const {
        return sum >= total.least_part(share_of_target(target));
    }
    double share(const Sum& sum) const { return sum.share_of(total); }
    double share_of_target(size_t target) const { return share_for_rank(ranks[target]); }
    static double share_of_value(auto value) { return weight_of(value); }
};

// Its sums lie in the memory context in which it was made, and `add` frees the one that it
// replaces.
class NumericScale {
  public:
    using Sum = Datum;  // 0 for zero

    explicit NumericScale(std::span<const Rank> target_ranks);

    std::span<const Rank> ranks;
    Sum total = 0;

    void add(Sum& sum, std::span<const Record* const> records) const;
    Sum plus(Sum a, Sum b) const;
    bool reaches(Sum sum, size_t target) const;
    double share(Sum sum) const;
    double share_of_target(size_t target) const { return share_for_rank(ranks[target]); }
    double share_of_value(const Record* record) const {
        return share(weight_in(record, Weighting::kNumeric));
    }

  private:
    template <class Function>
    auto in_scratch_context(const Function& function) const;

    MemoryContext sums_;
    MemoryContext scratch_context_;
};

}  // namespace multiselect
