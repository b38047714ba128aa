// Lines 3 to 5 of Algorithm 1: the gap that sizes the buckets, and the least that it may be.
#pragma once

#include <cmath>
#include <cstddef>

#include "core/kernels/integer_order.h"
#include "core/weighted_select.h"

namespace funnel {

class Gap {
  public:
    static size_t bytes_for(size_t q) {
        return BlockPool<Rank>::bytes_for(pool_values(q), pool_chains(q));
    }

    // The smallest gap between neighbouring ranks such that the gaps up to that size add up to
    // n / 2 + 1. The ranks 0 and n + 1 bound the first and the last gap.
    static Rank choose(Arena arena, Rank n, Ranks ranks) {
        BlockPool<Rank> pool(arena, pool_values(ranks.size()), pool_chains(ranks.size()));
        Chain<Rank> gaps;
        Rank previous = 0;
        for (size_t i = 0; i < ranks.size(); ++i) {
            gaps.push(pool, ranks[i] - previous);
            previous = ranks[i];
        }
        gaps.push(pool, n + 1 - previous);
        const auto own_weight = [](Rank gap) { return gap; };
        return weighted_select(IntegerOrder<Rank>(), pool, gaps, own_weight, (n + 1) / 2 + 1);
    }

    // MultiPartition needs gap^(d + 1) >= (2n)^d. We take d = 2 and epsilon = 2, which ask least.
    // The paper's other condition is then gap >= n^(2/3), which follows from this one.
    static Rank least(Rank n) {
        const double root = std::cbrt(2 * static_cast<double>(n));
        return static_cast<Rank>(root * root) + 1;
    }

  private:
    using GapSelector = Selector<IntegerOrder<Rank>>;

    static Rank gap_count(size_t q) { return static_cast<Rank>(q) + 1; }
    static Rank pool_values(size_t q) {
        return gap_count(q) + GapSelector::spare_values(gap_count(q));
    }
    static size_t pool_chains(size_t q) { return GapSelector::spare_chains(gap_count(q)); }
};

}  // namespace funnel
