// Lines 3 to 5 of Algorithm 1: the gap that bounds the buckets, and the test for sorting.
#pragma once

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

    // (2n)^d >= gap^(d + 1), with d = 2 and epsilon = 2, which sort least often. The paper's other
    // condition is then n^(2/3) >= gap, which implies this one. Divided, so as not to overflow.
    static bool calls_for_sorting(Rank n, Rank gap) {
        using Wide = unsigned __int128;
        const Wide twice_n = 2 * static_cast<Wide>(n);
        const auto wide_gap = static_cast<Wide>(gap);
        return twice_n * twice_n / (wide_gap * wide_gap) >= wide_gap;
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
