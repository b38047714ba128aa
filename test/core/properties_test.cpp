// Generated inputs and ranks. The Makefile fixes the seed.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "support/instruction_sets.h"
#include "support/run_core.h"

namespace support {
namespace {

// Stretches of the named patterns, folded into a few or many distinct values.
std::vector<int64_t> generate_input(Rank longest_stretch) {
    std::vector<int64_t> input;
    for (int stretches = *rc::gen::inRange(1, 6); stretches > 0; --stretches) {
        const Pattern& pattern = *rc::gen::elementOf(kPatterns);
        const int64_t distinct = *rc::gen::element<int64_t>(2, 50, 1 << 30);
        for (const int64_t value :
             make_input<int64_t>(pattern, *rc::gen::inRange<Rank>(1, longest_stretch))) {
            input.push_back(value % distinct);
        }
    }
    return input;
}

// Clusters of any density, as they drive the recursion and the bounds on memory.
std::vector<Rank> generate_ranks(Rank n) {
    std::vector<Rank> ranks;
    for (int clusters = *rc::gen::inRange(0, 12); clusters > 0; --clusters) {
        const Rank first = *rc::gen::resize(100, rc::gen::inRange<Rank>(1, n + 1));
        const Rank step = Rank{1} << *rc::gen::inRange(0, 12);
        for (Rank i = 0, count = *rc::gen::element(1, 2, 3, 30, 1000); i < count; ++i) {
            ranks.push_back(first + i * step);
        }
    }
    return valid_ranks(ranks, n);
}

RC_GTEST_PROP(FunnelselectProperty, EqualsASort, ()) {
    const std::vector<int64_t> input = generate_input(10'000);
    const std::vector<Rank> ranks = generate_ranks(std::ssize(input));
    const std::vector<int64_t> oracle = values_at(sorted(input), ranks);
    std::vector<std::vector<int64_t>> answers;
    on_each_instruction_set(
        [&] { answers.push_back(funnelselect(funnel::IntegerOrder<int64_t>(), input, ranks)); });
    for (const auto& answer : answers) RC_ASSERT(answer == oracle);
}

RC_GTEST_PROP(ExternalSelectProperty, EqualsASort, ()) {
    const std::vector<int64_t> input = generate_input(80'000);
    const std::vector<Rank> ranks = generate_ranks(std::ssize(input));
    VectorStorage<int64_t> storage;
    const size_t arena = funnel::tuning::kLeastArena + 8 * *rc::gen::inRange<size_t>(0, 50'000);
    RC_ASSERT(external_select(funnel::IntegerOrder<int64_t>(), storage, input, ranks, arena) ==
              values_at(sorted(input), ranks));
}

RC_GTEST_PROP(GapProperty, FollowsItsDefinition, ()) {
    const Rank n = *rc::gen::inRange<Rank>(1, 1'000'000);
    const std::vector<Rank> ranks = generate_ranks(n);
    std::vector<Rank> gaps = ranks;
    gaps.push_back(n + 1);
    std::adjacent_difference(gaps.begin(), gaps.end(), gaps.begin());
    std::sort(gaps.begin(), gaps.end());
    size_t i = 0;
    for (Rank sum = gaps[0]; 2 * sum < n + 2 && i + 1 < gaps.size();) sum += gaps[++i];
    const Memory memory(funnel::Gap::bytes_for(ranks.size()));
    RC_ASSERT(funnel::Gap::choose(memory.arena(), n, funnel::Ranks(ranks)) == gaps[i]);
}

}  // namespace
}  // namespace support
