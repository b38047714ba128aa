// The parts that Algorithm 1 builds on, each against its lemma.
#include <gtest/gtest.h>

#include <limits>
#include <map>
#include <string>

#include "support/comparisons.h"
#include "support/instruction_sets.h"

namespace support {
namespace {

using funnel::Chain;
using Order = funnel::IntegerOrder<int64_t>;

// Ample memory for chains.
template <class Value>
struct Workspace {
    explicit Workspace(const std::vector<Value>& values)
        : memory(32 * funnel::tuning::kMiB + 4 * sizeof(Value) * values.size()),
          arena(memory.arena()),
          pool(arena, 2 * static_cast<Rank>(values.size()), 2100) {
        input.append(pool, values);
    }

    std::vector<Value> contents(Chain<Value> chain) {
        std::vector<Value> values(static_cast<size_t>(chain.size()));
        chain.flatten(pool, values.data());
        return sorted(values);
    }

    Memory memory;
    funnel::Arena arena;
    funnel::BlockPool<Value> pool;
    Chain<Value> input;
};

TEST(Select, SplitsItsInputAtTheRank) {
    for (const Pattern& pattern : kPatterns) {
        const auto input = make_input<int64_t>(pattern, 20'000);
        const auto oracle = sorted(input);
        for (const Rank rank : {1, 2, 777, 10'000, 10'001, 19'999, 20'000}) {
            Workspace<int64_t> space(input);
            const auto [below, value, above] =
                funnel::Selector(Order(), space.pool).select(space.input, rank);
            EXPECT_EQ(value, oracle[rank - 1]);
            EXPECT_TRUE(space.contents(below) ==
                        std::vector(oracle.begin(), oracle.begin() + rank - 1));
            EXPECT_TRUE(space.contents(above) == std::vector(oracle.begin() + rank, oracle.end()));
        }
    }
}

TEST(Select, IsLinearAgainstTheAdversary) {
    for (const int32_t n : {3000, 30'000, 300'000}) {
        Adversary adversary(n);
        int64_t comparisons = 0;
        const auto order = order_by<int32_t>(
            [&](int32_t a, int32_t b) { return ++comparisons, adversary.less(a, b); });
        Workspace<int32_t> space(items(n));
        const int32_t median = funnel::Selector(order, space.pool).select_value(space.input, n / 2);
        EXPECT_EQ(adversary.values()[median], sorted(adversary.values())[n / 2 - 1]);
        EXPECT_GT(comparisons, funnel::tuning::kSelectPatience * n)
            << "the adversary did not force the fallback";
        EXPECT_LT(comparisons, 25 * n);
    }
}

TEST(Select, RoughlyLeavesTheRankAmongThreeQuartersAgainstTheAdversary) {
    constexpr int32_t kSize = 30'000;
    for (const Rank rank : {kSize / 3, kSize / 2, kSize}) {
        Adversary adversary(kSize);
        const auto order =
            order_by<int32_t>([&](int32_t a, int32_t b) { return adversary.less(a, b); });
        Workspace<int32_t> space(items(kSize));
        const auto [pivot, less, equal, greater] =
            funnel::Selector(order, space.pool)
                .select_roughly(space.input, rank, funnel::End::kLow);
        EXPECT_EQ(less.size() + equal.size() + greater.size(), kSize);
        EXPECT_LE(rank <= less.size() ? less.size() : greater.size(), kSize / 4 * 3);
        const std::vector<int32_t>& values = adversary.values();
        for (const int32_t item : space.contents(less)) ASSERT_LE(values[item], values[pivot]);
        for (const int32_t item : space.contents(equal)) ASSERT_EQ(values[item], values[pivot]);
        for (const int32_t item : space.contents(greater)) ASSERT_GE(values[item], values[pivot]);
    }
}

TEST(WeightedSelect, FindsTheValueThatReachesTheTarget) {
    const auto weigh = [](int64_t value) { return value & 7; };
    for (const Pattern& pattern : kPatterns) {
        const auto input = make_input<int64_t>(pattern, 40'000);
        const auto oracle = sorted(input);
        std::vector<Rank> totals;
        for (const int64_t value : oracle) {
            totals.push_back((totals.empty() ? 0 : totals.back()) + weigh(value));
        }
        for (const Rank target : {Rank{1}, totals.back() / 3, totals.back()}) {
            Workspace<int64_t> space(input);
            EXPECT_EQ(
                funnel::weighted_select(Order(), space.pool, space.input, weigh, target),
                oracle[std::lower_bound(totals.begin(), totals.end(), target) - totals.begin()])
                << pattern.name;
        }
    }
}

TEST(WeightedSelect, IsLinear) {
    for (const Rank n : {10'000, 300'000}) {
        Rank comparisons = 0;
        const auto order =
            order_by<int64_t>([&](int64_t a, int64_t b) { return ++comparisons, a < b; });
        Workspace<int64_t> space(make_input<int64_t>(kRandom, n));
        funnel::weighted_select(
            order, space.pool, space.input, [](int64_t) { return 1; }, n / 3);
        EXPECT_LT(comparisons, 6 * n);
    }
}

TEST(Gap, IsTheOneInThePapersFigure) {
    // Its gaps are 18, 4, 5, 4, 21, 3, 5, 6 and 3.
    const std::vector<Rank> ranks = {18, 22, 27, 31, 52, 55, 60, 66};
    EXPECT_EQ(
        funnel::Gap::choose(Memory(funnel::Gap::bytes_for(8)).arena(), 68, funnel::Ranks(ranks)),
        18);
}

TEST(Gap, TheLeastIsWhatTheLemmaAsks) {
    for (const Rank root : {Rank{10}, Rank{1000}, Rank{2'000'000}}) {
        const Rank n = root * root * root / 2;
        EXPECT_GE(funnel::Gap::least(n), root * root);
        EXPECT_LE(funnel::Gap::least(n), root * root + 1);
    }
}

// Returns the number of buckets.
size_t check_multi_partition(const std::vector<int64_t>& input, Rank gap) {
    Workspace<int64_t> space(input);
    const Order order;
    const auto partition =
        funnel::MultiPartition(order, space.pool, gap).run(space.arena, space.input);
    const auto [pivots, buckets] = partition;
    EXPECT_LE(std::ssize(buckets), 2 * std::ssize(input) / gap + 1);
    EXPECT_EQ(pivots.size() + 1, buckets.size());

    std::vector<int64_t> joined;
    for (size_t i = 0; i < buckets.size(); ++i) {
        const std::vector<int64_t> values = space.contents(buckets[i]);
        if (partition.is_tied(i)) {
            EXPECT_EQ(std::ranges::count(values, pivots[i].pivot), std::ssize(values));
        } else {
            EXPECT_LE(std::ssize(values), 2 * gap);
        }
        joined.insert(joined.end(), values.begin(), values.end());
    }
    EXPECT_TRUE(joined == sorted(input));
    return buckets.size();
}

TEST(MultiPartition, KeepsItsLemma) {
    for (const Pattern& pattern : kPatterns) {
        for (const Rank gap : {2155, 5000, 12'500, 25'000, 49'999}) {
            SCOPED_TRACE(std::string(pattern.name) + ", gap " + std::to_string(gap));
            check_multi_partition(make_input<int64_t>(pattern, 50'000), gap);
        }
    }
}

TEST(MultiPartition, SplitsBucketsOnlyIfTheSampleMisleads) {
    constexpr Rank kGap = 2500;
    constexpr size_t kStride = 101;
    EXPECT_EQ(check_multi_partition(make_input<int64_t>(kRandom, 20 * kGap), kGap), 20U);
    for (const Pattern& pattern : kPatterns) {
        auto input = make_input<int64_t>(pattern, 20 * kGap);
        for (size_t i = kStride / 2; i < input.size(); i += kStride) {
            input[i] = std::numeric_limits<int64_t>::min() + static_cast<int64_t>(i);
        }
        EXPECT_GE(check_multi_partition(input, kGap), 29U) << pattern.name;
    }
}

std::map<int, size_t> buffer_sizes_by_depth(size_t k, size_t base_height) {
    std::map<int, size_t> sizes;
    funnel::FunnelLayout(k, base_height).for_each_buffer([&](funnel::Subtree tree, size_t size) {
        sizes[static_cast<int>(std::bit_width(tree.node)) - 1] =
            size / funnel::tuning::kBufferScale;
    });
    return sizes;
}

TEST(FunnelLayout, SizesBuffersByTheRecursiveCut) {
    using Sizes = std::map<int, size_t>;
    EXPECT_EQ(buffer_sizes_by_depth(256, 1),
              (Sizes{{1, 4}, {2, 16}, {3, 4}, {4, 256}, {5, 4}, {6, 16}, {7, 4}}));
    EXPECT_EQ(buffer_sizes_by_depth(256, 4), (Sizes{{4, 256}}));
}

TEST(FunnelLayout, PlacesBuffersInVanEmdeBoasOrder) {
    std::vector<size_t> nodes;
    funnel::FunnelLayout(16, 1).for_each_buffer(
        [&](funnel::Subtree tree, size_t) { nodes.push_back(tree.node); });
    EXPECT_EQ(nodes, (std::vector<size_t>{2, 3, 4, 8, 9, 5, 10, 11, 6, 12, 13, 7, 14, 15}));
}

TEST(Partitioner, SendsEachValueToItsBucket) {
    std::vector<int64_t> input = make_input<int64_t>(kRandom, 30'000);
    for (int64_t& value : input) value = (value & 0xffff) % 21'000;
    for (const size_t k : {2, 3, 5, 16, 17, 33, 100, 256, 2049}) {
        std::vector<funnel::Splitter<int64_t>> splitters;
        for (size_t i = 1; i < k; ++i) {
            splitters.push_back({static_cast<int64_t>(10 * i),
                                 i % 2 == 0 ? funnel::Ties::kLow : funnel::Ties::kHigh});
        }
        std::vector<std::vector<int64_t>> oracle(k);
        for (const int64_t value : sorted(input)) {
            const auto passed =
                std::count_if(splitters.begin(), splitters.end(), [&](auto splitter) {
                    return splitter.ties == funnel::Ties::kLow ? value > splitter.pivot
                                                               : value >= splitter.pivot;
                });
            oracle[passed].push_back(value);
        }
        on_each_instruction_set([&] {
            Workspace<int64_t> space({});
            std::vector<Chain<int64_t>> buckets(k);
            const auto room = [&](size_t i) -> auto& {
                return buckets[i].room(space.pool);
            };
            const Order order;
            funnel::Partitioner<Order, decltype(room)> partitioner(order, space.arena, splitters,
                                                                   room);
            partitioner.distribute(input);
            partitioner.flush();
            for (size_t i = 0; i < k; ++i) {
                EXPECT_TRUE(space.contents(buckets[i]) == oracle[i]) << i << " of " << k;
            }
        });
    }
}

TEST(Funnelsort, EqualsAPlainSortAtManySizes) {
    on_each_instruction_set([&] {
        for (Rank n = 0; n < 100'000; n += n < 600 ? 1 : n / 8) {
            auto values = make_input<int64_t>(kPatterns[n % kPatterns.size()], n);
            const auto oracle = sorted(values);
            const Memory memory(funnel::Funnelsort<Order>::bytes_for(values.size()));
            funnel::Funnelsort<Order>::sort(Order(), memory.arena(), values);
            ASSERT_EQ(values, oracle);
        }
    });
}

}  // namespace
}  // namespace support
