// Exact sums against 128-bit integers, and weighted selection against a sort.
#include <gtest/gtest.h>

#include <random>

#include "core/external/weighted_goal.h"
#include "core/support/exact_sum.h"
#include "support/run_core.h"

namespace support {
namespace {

using funnel::ExactSum;

ExactSum sum_of(std::initializer_list<double> numbers) {
    ExactSum sum;
    for (const double number : numbers) sum.add(number);
    return sum;
}

// A conversion from an integer rounds once, and scaling by a power of two is exact.
TEST(ExactSums, RoundOnceAtAnyMagnitude) {
    std::mt19937_64 random(1);
    for (int round = 0; round < 2000; ++round) {
        const int scale = static_cast<int>(random() % 1900) - 1000;
        ExactSum sum;
        unsigned __int128 oracle = 0;
        for (int i = 0; i < 40; ++i) {
            const uint64_t mantissa = random() >> (11 + random() % 50);
            const int shift = static_cast<int>(random() % 60);
            sum.add(std::ldexp(static_cast<double>(mantissa), shift + scale));
            oracle += static_cast<unsigned __int128>(mantissa) << shift;
        }
        ASSERT_EQ(sum.divided_by(1), std::ldexp(static_cast<double>(oracle), scale));
    }
}

// A division of doubles rounds once too, also below the normal numbers.
TEST(ExactSums, DivideAsDoublesDo) {
    std::mt19937_64 random(2);
    for (int round = 0; round < 20000; ++round) {
        const auto number =
            std::bit_cast<double>(random() % (round % 2 == 0 ? 0x7FF0'0000'0000'0000 : 1000));
        const uint64_t divisor = 1 + (random() >> (12 + random() % 52));
        ASSERT_EQ(sum_of({number}).divided_by(divisor), number / static_cast<double>(divisor));
    }
    const double largest = std::numeric_limits<double>::max();
    EXPECT_EQ(sum_of({largest, largest, largest}).divided_by(3), largest);
}

TEST(ExactSums, FindTheLeastPartWithAShare) {
    for (int total = 1; total < 60; ++total) {
        for (int part = 1; part < total; ++part) {
            const double share = static_cast<double>(part) / total;
            const ExactSum whole = sum_of({static_cast<double>(total)});
            EXPECT_TRUE(sum_of({static_cast<double>(part)}) >= whole.least_part(share));
            EXPECT_TRUE(sum_of({static_cast<double>(part)}) <
                        whole.least_part(std::nextafter(share, 1)));
        }
    }
    // Exactly between two doubles, a share goes to the even one.
    const ExactSum one = sum_of({1});
    EXPECT_TRUE(one.least_part(0.5 + 0x1p-52) == sum_of({0.5 + 0x1p-53, 0x1p-54}));
    EXPECT_TRUE(one.least_part(0.5 + 0x1p-53) == sum_of({0.5, 0x1p-54, 0x1p-1074}));
    EXPECT_TRUE(one.least_part(0.5) == sum_of({0.5 - 0x1p-54, 0x1p-55}));
}

struct Item {
    int64_t key;
    Rank weight;
};

TEST(WeightedSelection, EqualsASortInAnyMemory) {
    const auto by_key = [](Item a, Item b) { return a.key < b.key; };
    const auto weigh = [](Item item) { return item.weight; };
    const auto order = order_by<Item>(by_key);
    using Scale = funnel::CountingScale<decltype(weigh)>;
    using Select =
        funnel::ExternalSelect<decltype(order), funnel::WeightedGoal<decltype(order), Scale>>;

    std::mt19937_64 random(3);
    size_t misled = 0;
    for (int round = 0; round < 48; ++round) {
        std::vector<Item> items(round % 4 == 0 ? 1 + random() % 40 : 60'000);
        const uint64_t distinct = round % 3 == 0 ? 5 : 1'000'000;
        Rank total = 0;
        for (Item& item : items) {
            // A rare heavy value is one that the sample misses.
            const bool heavy = round % 2 == 1 && random() % 20'000 == 0;
            item = {static_cast<int64_t>(random() % distinct),
                    heavy ? 1'000'000 : 1 + static_cast<Rank>(random() % 9)};
            total += item.weight;
        }
        const std::vector<Rank> ranks =
            spread_ranks(total, std::min<Rank>(total, round % 5 == 0 ? 500 : 3));

        VectorStorage<Item> storage;
        auto& input = storage.create_run();
        input.append(items);
        const Memory memory(round % 7 == 0
                                ? Select::bytes_for_one_pass(order, std::ssize(items), ranks.size())
                                : funnel::tuning::kLeastArena);
        const Scale scale{weigh, ranks};
        funnel::ExternalTrace trace;
        std::vector<int64_t> answers(ranks.size(), -1);
        Select(order, storage, trace)
            .select(memory.arena(), input, {scale, ranks.size(), total},
                    [&](size_t i, Item item) { answers[i] = item.key; });
        misled += trace.misled;

        std::sort(items.begin(), items.end(), by_key);
        std::vector<int64_t> oracle;
        Rank sum = 0;
        for (const Item item : items) {
            for (sum += item.weight; oracle.size() < ranks.size() && ranks[oracle.size()] <= sum;)
                oracle.push_back(item.key);
        }
        ASSERT_EQ(answers, oracle) << "round " << round;
    }
    EXPECT_GT(misled, 0U);
}

}  // namespace
}  // namespace support
