// The three loops of every instruction set, at each length around their vectors' widths.
#include <gtest/gtest.h>
#include <sys/mman.h>

#include <limits>

#include "support/instruction_sets.h"
#include "support/run_core.h"

namespace support {
namespace {

// Keys that end where an unmapped page begins, so that reading or writing past them is a crash.
template <class Key>
class Fenced {
  public:
    explicit Fenced(const std::vector<Key>& keys) {
        mprotect(memory_ + kBytes, kBytes, PROT_NONE);
        keys_ = {reinterpret_cast<Key*>(memory_ + kBytes) - keys.size(), keys.size()};
        std::ranges::copy(keys, keys_.begin());
    }
    Fenced(const Fenced&) = delete;
    ~Fenced() { munmap(memory_, 2 * kBytes); }

    std::span<Key> keys() const { return keys_; }
    std::vector<Key> copy() const { return {keys_.begin(), keys_.end()}; }

  private:
    static constexpr size_t kBytes = 64 * funnel::tuning::kKiB;
    std::byte* memory_ = static_cast<std::byte*>(
        mmap(nullptr, 2 * kBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
    std::span<Key> keys_;
};

// With ties, and with the key that the kernels pad with.
template <class Key>
std::vector<Key> awkward_keys(size_t size) {
    std::vector<Key> keys = make_input<Key>(kRandom, static_cast<Rank>(size));
    for (Key& key : keys) key = key % 5 == 0 ? std::numeric_limits<Key>::max() : key % 100;
    return keys;
}

template <class Key>
class Kernels : public testing::Test {};
using KernelKeys = testing::Types<int32_t, int64_t>;
TYPED_TEST_SUITE(Kernels, KernelKeys, );

TYPED_TEST(Kernels, SortSmallSorts) {
    on_each_instruction_set([] {
        const funnel::IntegerOrder<TypeParam> order;
        for (size_t size = 0; size <= order.small_size(); ++size) {
            const auto input = awkward_keys<TypeParam>(size);
            const Fenced keys(input);
            order.sort_small(keys.keys());
            ASSERT_EQ(keys.copy(), sorted(input));
        }
    });
}

TYPED_TEST(Kernels, SplitKeepsTheOrderOfEachSide) {
    on_each_instruction_set([] {
        for (size_t size = 1; size < 200; ++size) {
            const auto input = awkward_keys<TypeParam>(size);
            const funnel::Splitter<TypeParam> splitter{input[0],
                                                       static_cast<funnel::Ties>(size % 2)};
            std::array<std::vector<TypeParam>, 2> oracle;
            for (const TypeParam key : input) {
                oracle[splitter.ties == funnel::Ties::kLow ? key > input[0] : key >= input[0]]
                    .push_back(key);
            }

            std::vector<TypeParam> low(size + funnel::tuning::kSlack);
            std::vector<TypeParam> high = low;
            funnel::Cursor<TypeParam> to_low{low.data(), low.data() + size};
            funnel::Cursor<TypeParam> to_high{high.data(), high.data() + size};
            ASSERT_TRUE(funnel::IntegerOrder<TypeParam>()
                            .split(Fenced(input).keys(), splitter, to_low, to_high)
                            .empty());
            ASSERT_EQ(std::vector(low.data(), to_low.next), oracle[0]);
            ASSERT_EQ(std::vector(high.data(), to_high.next), oracle[1]);
        }
    });
}

TYPED_TEST(Kernels, MergeUsesUpAnInputAndLosesNothing) {
    on_each_instruction_set([] {
        for (size_t size = 2; size < 300; ++size) {
            const auto input = awkward_keys<TypeParam>(size);
            const auto middle = input.begin() + 1 + std::abs(input[0] % std::ssize(input) / 2);
            const Fenced first(sorted(std::vector(input.begin(), middle)));
            const Fenced second(sorted(std::vector(middle, input.end())));
            const Fenced output(input);
            std::span<const TypeParam> left = first.keys();
            std::span<const TypeParam> right = second.keys();
            funnel::Cursor<TypeParam> to{output.keys().data(), output.keys().data() + size};
            funnel::IntegerOrder<TypeParam>().merge(left, right, to);
            ASSERT_TRUE(left.empty() || right.empty());
            ASSERT_EQ(std::ranges::copy(left.empty() ? right : left, to.next).out, to.limit);
            ASSERT_EQ(output.copy(), sorted(input));
        }
    });
}

}  // namespace
}  // namespace support
