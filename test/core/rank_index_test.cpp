// The window index against a sorted vector.
#include "core/window/rank_index.h"

#include <gtest/gtest.h>

#include <map>
#include <random>
#include <set>

#include "support/inputs.h"

namespace support {
namespace {

// Owns the nodes, so that the tests can count them.
struct NodeSet {
    std::set<void*> live;

    ~NodeSet() {
        for (void* node : live) operator delete(node);
    }
};

struct Nodes {
    NodeSet* set;

    void* allocate() const {
        return *set->live.insert(operator new(funnel::tuning::kIndexNodeBytes)).first;
    }

    void release(void* node) const {
        EXPECT_EQ(set->live.erase(node), 1U);
        operator delete(node);
    }
};

using Index = funnel::RankIndex<int64_t, std::less<>, Nodes>;

TEST(RankIndex, FollowsAMovingFrame) {
    for (const Pattern& pattern : kPatterns) {
        const auto input = make_input<int64_t>(pattern, 15'000);
        for (const size_t frame : {1, 2, 63, 64, 5000}) {
            NodeSet nodes;
            Index index({}, {&nodes});
            std::vector<int64_t> oracle;
            for (size_t i = 0; i < input.size() + frame; ++i) {
                if (i >= frame) {
                    ASSERT_EQ(index.erase(input[i - frame]), input[i - frame]);
                    oracle.erase(std::lower_bound(oracle.begin(), oracle.end(), input[i - frame]));
                }
                if (i < input.size()) {
                    index.insert(input[i]);
                    oracle.insert(std::lower_bound(oracle.begin(), oracle.end(), input[i]),
                                  input[i]);
                }
                ASSERT_EQ(index.size(), std::ssize(oracle));
                if (oracle.empty()) continue;
                for (const size_t position :
                     {size_t{0}, i * 7919 % oracle.size(), oracle.size() - 1}) {
                    ASSERT_EQ(index.at(static_cast<Rank>(position) + 1), oracle[position])
                        << pattern.name;
                }
                ASSERT_LE(nodes.live.size(), 2 + oracle.size() / 10) << "memory is not given back";
            }
        }
    }
}

TEST(RankIndex, LeavesAMissingValueAlone) {
    NodeSet nodes;
    Index index({}, {&nodes});
    EXPECT_EQ(index.erase(1), std::nullopt);
    for (int64_t i = 0; i < 1000; ++i) index.insert(2 * i);
    for (int64_t i = -1; i < 2001; i += 2) EXPECT_EQ(index.erase(i), std::nullopt);
    EXPECT_EQ(index.size(), 1000);
}

TEST(RankIndex, RemovesEqualValuesInTheOrderInWhichTheyCame) {
    NodeSet nodes;
    const auto less = [](int64_t a, int64_t b) { return a % 7 < b % 7; };
    funnel::RankIndex<int64_t, decltype(less), Nodes> index(less, {&nodes});
    for (int64_t i = 0; i < 10'000; ++i) index.insert(i);
    for (int64_t i = 0; i < 10'000; ++i) ASSERT_EQ(index.erase(i % 7), i);
}

TEST(RankIndex, TakesLogarithmicallyManyComparisons) {
    constexpr Rank kSize = 1 << 17;
    for (const Pattern& pattern : kPatterns) {
        NodeSet nodes;
        int comparisons = 0;
        const auto less = [&](int64_t a, int64_t b) { return ++comparisons, a < b; };
        funnel::RankIndex<int64_t, decltype(less), Nodes> index(less, {&nodes});
        const auto input = make_input<int64_t>(pattern, kSize);
        int most = 0;
        for (const int64_t value : input) {
            index.insert(value);
            most = std::max(most, std::exchange(comparisons, 0));
        }
        for (const int64_t value : input) {
            index.erase(value);
            most = std::max(most, std::exchange(comparisons, 0));
        }
        EXPECT_LE(most, 2 * 17) << pattern.name;
    }
}

TEST(RankIndex, NeverLooksAtAValueThatHasLeft) {
    NodeSet nodes;
    std::vector<bool> present(20'000, true);
    const auto less = [&](int64_t a, int64_t b) {
        EXPECT_TRUE(present[a] && present[b]);
        return a * 7919 % 20'011 < b * 7919 % 20'011;
    };
    funnel::RankIndex<int64_t, decltype(less), Nodes> index(less, {&nodes});
    for (int64_t i = 0; i < 20'000; ++i) {
        index.insert(i);
        if (i < 3000) continue;
        ASSERT_EQ(index.erase(i - 3000), i - 3000);
        present[i - 3000] = false;
    }
}

TEST(RankIndex, StaysWholeUnderAnInconsistentOrder) {
    NodeSet nodes;
    std::mt19937 random(1);
    const auto less = [&](int64_t, int64_t) { return random() % 2 == 0; };
    funnel::RankIndex<int64_t, decltype(less), Nodes> index(less, {&nodes});
    std::multiset<int64_t> oracle;
    for (int64_t i = 0; i < 60'000; ++i) {
        if (i < 20'000) {
            index.insert(i);
            oracle.insert(i);
        } else if (const auto erased = index.erase(i)) {
            ASSERT_EQ(oracle.erase(*erased), 1U);
        }
    }
    std::multiset<int64_t> contents;
    for (Rank rank = 1; rank <= index.size(); ++rank) contents.insert(index.at(rank));
    EXPECT_EQ(contents, oracle);
}

TEST(RankIndex, CountsWeights) {
    struct Weighted {
        int64_t value;
        Rank weight;
    };
    const auto less = [](Weighted a, Weighted b) { return a.value < b.value; };
    NodeSet nodes;
    funnel::RankIndex<Weighted, decltype(less), Nodes> index(less, {&nodes});
    std::map<int64_t, Rank> oracle;
    size_t held = 0;
    std::mt19937 random(1);
    for (int round = 0; round < 100; ++round) {
        std::vector<Weighted> changes;
        for (int64_t value = random() % 9; value < 9000; value += 1 + random() % (1 + round % 20)) {
            Rank& weight = oracle[value];
            const bool removes = weight > 0 && random() % 3 != 0;
            changes.push_back(
                {value, removes ? -1 - Rank(random() % weight) : 1 + Rank(random() % 4)});
            weight += changes.back().weight;
        }
        const auto admit = [&](Weighted entry) {
            ++held;
            return entry;
        };
        ASSERT_TRUE(index.change_weights(changes, admit, [&](Weighted /*entry*/) { --held; }));
        std::erase_if(oracle, [](const auto& entry) { return entry.second == 0; });
        std::map<int64_t, Rank> listed;
        index.for_each([&](Weighted entry) { listed[entry.value] = entry.weight; });
        ASSERT_EQ(listed, oracle);
        ASSERT_EQ(held, oracle.size());
        Rank passed = 0;
        for (const auto& [value, weight] : oracle) {
            ASSERT_EQ(index.at(passed + 1).value, value);
            ASSERT_EQ(index.at(passed += weight).value, value);
        }
        ASSERT_EQ(index.size(), passed);
    }
}

}  // namespace
}  // namespace support
