// Algorithm 1 against a plain sort, and its bound on comparisons.
#include <gtest/gtest.h>

#include <set>
#include <string>

#include "support/comparisons.h"
#include "support/effort.h"
#include "support/host.h"
#include "support/instruction_sets.h"

namespace support {
namespace {

using funnel::IntegerOrder;

std::vector<Rank> sizes() {
    std::vector<Rank> all = {0,   1,   2,   3,   15,  16,  17,   63,   64,   65,   127,
                             128, 129, 255, 256, 257, 513, 1000, 2048, 2049, 4096, 4097};
    for (Rank n = 10'000; n <= by_effort(10'000, 1'000'000, 10'000'000); n *= 10) all.push_back(n);
    return all;
}

template <class Key>
class FunnelselectOnKeys : public testing::Test {};
using Keys = testing::Types<int32_t, int64_t>;
TYPED_TEST_SUITE(FunnelselectOnKeys, Keys, );

TYPED_TEST(FunnelselectOnKeys, EqualsASortOnEveryInstructionSet) {
    for (const Pattern& pattern : kPatterns) {
        for (const Rank n : sizes()) {
            const auto input = make_input<TypeParam>(pattern, n);
            const auto oracle = sorted(input);
            for (const RankSet& set : kRankSets) {
                const std::vector<Rank> ranks = set.of(n);
                on_each_instruction_set([&] {
                    EXPECT_TRUE(funnelselect(IntegerOrder<TypeParam>(), input, ranks) ==
                                values_at(oracle, ranks))
                        << pattern.name << ", " << n << " values, ranks " << set.name << ", "
                        << funnel::chosen_instruction_set().name;
                });
            }
        }
    }
}

TYPED_TEST(FunnelselectOnKeys, HandlesTheExtremeKeys) {
    using Limits = std::numeric_limits<TypeParam>;
    auto input = make_input<TypeParam>(kRandom, 3000);
    for (TypeParam& key : input) key = key % 3 == 0 ? key : key < 0 ? Limits::min() : Limits::max();
    for (const RankSet& set : kRankSets) {
        const std::vector<Rank> ranks = set.of(3000);
        on_each_instruction_set([&] {
            EXPECT_EQ(funnelselect(IntegerOrder<TypeParam>(), input, ranks),
                      values_at(sorted(input), ranks));
        });
    }
}

TEST(InstructionSets, EachIsReallyChosen) {
    std::set<std::string> names;
    size_t count = 0;
    on_each_instruction_set([&] {
        names.insert(funnel::chosen_instruction_set().name);
        ++count;
    });
    EXPECT_EQ(names.size(), count);
    for (const std::string& name : names) std::printf("instruction set: %s\n", name.c_str());
#if defined(__aarch64__)
    EXPECT_TRUE(names.contains("NEON"));
#elif defined(__x86_64__)
    EXPECT_TRUE(names.contains("scalar"));
    EXPECT_EQ(names.contains("AVX2"), __builtin_cpu_supports("avx2") != 0);
#endif
}

TEST(Funnelselect, AnswersThePapersExample) {
    const std::vector<int32_t> input = {67, 30, 45, 33, 15, 99, 26, 90, 55, 9, 96, 45, 95, 31, 3};
    EXPECT_EQ(funnelselect(IntegerOrder<int32_t>(), input, {1, 2, 3, 8}),
              (std::vector{3, 9, 15, 45}));
}

funnel::Trace trace_of(Rank n, const std::vector<Rank>& ranks) {
    funnel::Trace trace;
    funnelselect(IntegerOrder<int64_t>(), make_input<int64_t>(kRandom, n), ranks, &trace);
    return trace;
}

TEST(Funnelselect, SortsWhenGapsAreSmall) {
    const funnel::Trace trace = trace_of(99'999, spread_ranks(99'999, 9999));
    EXPECT_EQ(trace.gap, 10);
    EXPECT_EQ(trace.sorts, 1U);
    EXPECT_EQ(trace.buckets, 0U);
}

TEST(Funnelselect, PartitionsWhenGapsAreLarge) {
    const funnel::Trace trace = trace_of(99'999, spread_ranks(99'999, 9));
    EXPECT_EQ(trace.gap, 10'000);
    EXPECT_EQ(trace.sorts, 0U);
    EXPECT_GE(trace.buckets, 10U);
}

TEST(Funnelselect, PartitionsWithTheLeastGapWhenRanksAreDenserThanThat) {
    const funnel::Trace trace = trace_of(999'999, spread_ranks(999'999, 999));
    EXPECT_EQ(trace.gap, 1000);
    EXPECT_EQ(trace.sorts, 0U);
    EXPECT_GE(trace.buckets, size_t{999'999} / funnel::Gap::least(999'999));
}

TEST(Funnelselect, TrimsToAClusterAndSortsOnlyThat) {
    std::vector<Rank> ranks(5000);
    std::iota(ranks.begin(), ranks.end(), 10'000);
    const funnel::Trace trace = trace_of(100'000, ranks);
    EXPECT_GE(trace.trims, 2U);
    EXPECT_EQ(trace.buckets, 0U);
    EXPECT_EQ(trace.sorts, 1U);
}

TEST(Funnelselect, TakesAWeakOrderAndReturnsInputValues) {
    const auto by_tens = [](int32_t a, int32_t b) { return a / 10 > b / 10; };
    std::vector<int32_t> input = items(5000);
    std::shuffle(input.begin(), input.end(), std::mt19937(1));
    const auto answers = funnelselect(order_by<int32_t>(by_tens), input, spread_ranks(5000, 5000));
    EXPECT_TRUE(std::is_sorted(answers.begin(), answers.end(), by_tens));
    EXPECT_EQ(sorted(answers), items(5000));
}

TEST(Funnelselect, ComparisonsFollowTheEntropy) {
    for (const RankSet& set : kRankSets) {
        for (const bool adversarial : {false, true}) {
            std::vector<double> ratios;
            for (Rank n = 10'000; n <= by_effort(100'000, 1'000'000, 10'000'000); n *= 10) {
                ratios.push_back(comparison_ratio(n, set.of(n), adversarial));
            }
            const double highest = *std::max_element(ratios.begin(), ratios.end());
            SCOPED_TRACE(std::string(set.name) + (adversarial ? ", adversary" : ", random"));
            EXPECT_LT(highest, adversarial ? 20 : 3);
            // A factor of lg n would be 1.5 at a million.
            EXPECT_LT(highest, 1.35 * ratios[0]);
        }
    }
}

TEST(Funnelselect, EqualValuesCostNoMoreThanDistinctOnes) {
    constexpr Rank kSize = 100'000;
    const auto comparisons = [](const Pattern& pattern) {
        size_t count = 0;
        const auto order = order_by<int64_t>([&](int64_t a, int64_t b) { return ++count, a < b; });
        funnelselect(order, make_input<int64_t>(pattern, kSize), spread_ranks(kSize, 9));
        return static_cast<double>(count);
    };
    for (const Pattern& pattern : kPatterns) {
        EXPECT_LT(comparisons(pattern), 1.5 * comparisons(kRandom)) << pattern.name;
    }
}

size_t comparisons_since_poll = 0;
size_t most_comparisons_between_polls = 0;

TEST(Funnelselect, PollsOften) {
    constexpr Rank kSize = 200'000;
    testing_host::on_poll = [] { comparisons_since_poll = 0; };
    const auto order = order_by<int64_t>([](int64_t a, int64_t b) {
        most_comparisons_between_polls =
            std::max(most_comparisons_between_polls, ++comparisons_since_poll);
        return a < b;
    });
    for (const RankSet& set : kRankSets) {
        funnelselect(order, make_input<int64_t>(kRandom, kSize), set.of(kSize));
    }
    testing_host::on_poll = nullptr;
    EXPECT_LT(most_comparisons_between_polls, kSize / 20);
}

}  // namespace
}  // namespace support
