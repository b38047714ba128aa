// Comparisons / (B + N), where B is the entropy of the ranks.
#include "support/comparisons.h"

#include <cstdio>

int main() {
    using namespace support;
    std::printf("# ranks   \tN       \tB/N\trandom\tadversary\n");
    for (const RankSet& set : kRankSets) {
        for (Rank n = 10'000; n <= 10'000'000; n *= 10) {
            const std::vector<Rank> ranks = set.of(n);
            std::printf("%-10s\t%-8ld\t%.2f\t%.2f\t%.2f\n", set.name, n,
                        entropy(n, ranks) / static_cast<double>(n),
                        comparison_ratio(n, ranks, false), comparison_ratio(n, ranks, true));
            std::fflush(stdout);
        }
    }
}
