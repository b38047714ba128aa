// Selection past memory.
#include <gtest/gtest.h>

#include "support/comparisons.h"
#include "support/effort.h"
#include "support/instruction_sets.h"

namespace support {
namespace {

using funnel::tuning::kLeastArena;
using funnel::tuning::kSampleStride;
using Order = funnel::IntegerOrder<int64_t>;

TEST(ExternalSelect, EqualsASort) {
    for (const Pattern& pattern : kPatterns) {
        for (const Rank n : {0, 1, 200, 5000, 40'000, by_effort(100'000, 500'000, 10'000'000)}) {
            const auto input = make_input<int64_t>(pattern, n);
            const auto oracle = sorted(input);
            for (const RankSet& set : kRankSets) {
                const std::vector<Rank> ranks = set.of(n);
                on_each_instruction_set([&] {
                    VectorStorage<int64_t> storage;
                    EXPECT_TRUE(external_select(Order(), storage, input, ranks, kLeastArena) ==
                                values_at(oracle, ranks))
                        << pattern.name << ", " << n << " values, ranks " << set.name;
                });
            }
        }
    }
}

TEST(ExternalSelect, ReadsAFewRanksInLittleMoreThanOnePass) {
    constexpr Rank kSize = 1'000'000;
    for (const Pattern& pattern : kPatterns) {
        VectorStorage<int64_t> storage;
        funnel::ExternalTrace trace;
        external_select(Order(), storage, make_input<int64_t>(pattern, kSize),
                        spread_ranks(kSize, 2), kLeastArena, &trace);
        EXPECT_EQ(trace.misled, 0U) << pattern.name;
        EXPECT_LT(storage.values_read, 1.3 * kSize) << pattern.name;
    }
}

// Every sampled position holds a value below all others.
TEST(ExternalSelect, SurvivesAnInputBuiltToDefeatTheSample) {
    for (const Rank n : {100'000, by_effort(200'000, 2'000'000, 10'000'000)}) {
        auto input = make_input<int64_t>(kRising, n);
        for (Rank i = kSampleStride / 2; i < n; i += kSampleStride) input[i] -= 2 * n;
        const std::vector<Rank> ranks = spread_ranks(n, 3);
        VectorStorage<int64_t> storage;
        funnel::ExternalTrace trace;
        EXPECT_EQ(external_select(Order(), storage, input, ranks, kLeastArena, &trace),
                  values_at(sorted(input), ranks));
        EXPECT_GE(trace.misled, 1U);
        EXPECT_LT(storage.values_read, 4 * n);
    }
}

TEST(ExternalSelect, MakesFewPassesAgainstTheAdversary) {
    const int32_t n = by_effort(200'000, 1'000'000, 4'000'000);
    Adversary adversary(n);
    const auto order =
        order_by<int32_t>([&](int32_t a, int32_t b) { return adversary.less(a, b); });
    VectorStorage<int32_t> storage;
    const std::vector<Rank> ranks = spread_ranks(n, 5);
    std::vector<int32_t> answers = external_select(order, storage, items(n), ranks, kLeastArena);
    for (int32_t& answer : answers) answer = adversary.values()[answer];
    EXPECT_EQ(answers, values_at(sorted(adversary.values()), ranks));
    EXPECT_LT(storage.values_read, 6 * n);
}

// Pretends that each value has a payload, and watches how much of it is retained at a time.
class PayloadStorage final : public VectorStorage<int64_t> {
  public:
    static constexpr size_t kLimit = 100'000;

    explicit PayloadStorage(size_t (*weigh)(int64_t)) : weigh_(weigh) {}

    size_t payload_limit() const override { return kLimit; }
    size_t payload_bytes(int64_t value) const override { return weigh_(value); }
    void forget() override { retained_ = 0; }

    int64_t retain(int64_t value) override {
        retained_ += weigh_(value);
        most_retained = std::max(most_retained, retained_);
        return value;
    }

    size_t most_retained = 0;

  private:
    size_t (*weigh_)(int64_t);
    size_t retained_ = 0;
};

TEST(ExternalSelect, BoundsThePayloadsThatItRetains) {
    struct Case {
        Rank n;
        size_t (*weigh)(int64_t);
        size_t most;
    };
    constexpr size_t kLimit = PayloadStorage::kLimit;
    constexpr size_t kFewest = funnel::tuning::kFewestInMemory;
    for (const Case& test :
         {Case{100'000, [](int64_t) { return size_t{50}; }, kLimit + 50},
          Case{2000, [](int64_t) { return 10 * kLimit; }, kFewest * 10 * kLimit},
          Case{20'000, [](int64_t value) { return value % 100 == 0 ? kLimit : 1; }, 16 * kLimit}}) {
        for (const Pattern& pattern : kPatterns) {
            const auto input = make_input<int64_t>(pattern, test.n);
            const std::vector<Rank> ranks = spread_ranks(test.n, 9);
            PayloadStorage storage(test.weigh);
            EXPECT_EQ(external_select(Order(), storage, input, ranks, kLeastArena),
                      values_at(sorted(input), ranks));
            EXPECT_LE(storage.most_retained, test.most) << pattern.name << ", " << test.n;
        }
    }
}

// Any answer will do, as long as it is an input value and comes in bounded time and memory.
TEST(InconsistentOrder, StillEndsWithInputValues) {
    constexpr Rank kSize = 120'000;
    std::mt19937 random(1);
    const std::vector<std::function<bool(int32_t, int32_t)>> comparators = {
        [](int32_t, int32_t) { return true; },
        [](int32_t a, int32_t b) { return a <= b; },
        [](int32_t a, int32_t b) { return a != b; },
        [](int32_t a, int32_t b) { return (a + 1) % 3 == b % 3; },
        [&](int32_t, int32_t) { return random() % 2 == 0; },
        [&](int32_t, int32_t) { return random() % 100 != 0; },
        [&](int32_t, int32_t) { return random() % 7 == 0; },
    };
    for (const auto& less : comparators) {
        for (const RankSet& set : kRankSets) {
            Rank comparisons = 0;
            const auto order =
                order_by<int32_t>([&](int32_t a, int32_t b) { return ++comparisons, less(a, b); });
            VectorStorage<int32_t> storage;
            const std::vector<Rank> ranks = set.of(kSize);
            for (const auto& answers :
                 {funnelselect(order, items(kSize), ranks),
                  external_select(order, storage, items(kSize), ranks, kLeastArena)}) {
                EXPECT_EQ(answers.size(), ranks.size());
                EXPECT_TRUE(std::all_of(answers.begin(), answers.end(),
                                        [](int32_t a) { return a >= 0 && a < kSize; }));
            }
            EXPECT_LT(comparisons, 500 * kSize);
        }
    }
}

// Deep in the recursion, a little less than the least arena is left. This sample takes a third of
// that, and its sort another third and a merger.
TEST(ExternalSelect, SortsASampleOfWideValuesThatFillsTheArena) {
    using Wide = std::array<int64_t, 2>;
    constexpr size_t kArena = kLeastArena / 11 * 10;
    constexpr Rank kSize = (kArena / (3 * sizeof(Wide)) - 40) * funnel::tuning::kSampleStride;
    std::vector<Wide> input;
    for (Rank i = 0; i < kSize; ++i) input.push_back({i * 7919 % kSize, 0});
    VectorStorage<Wide> storage;
    const auto by_first = [](Wide a, Wide b) { return a[0] < b[0]; };
    EXPECT_EQ(external_select(order_by<Wide>(by_first), storage, input, {1000}, kArena)[0][0], 999);
}

}  // namespace
}  // namespace support
