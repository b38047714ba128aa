// What funnelselect is measured against. Each leaves the answers at their ranks in the array.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "core/kernels/integer_order.h"
#include "core/ranks.h"

namespace bench {

using funnel::Rank;
using funnel::Ranks;

template <class Key>
void recursive_nth_element(std::span<Key> keys, Ranks ranks) {
    if (ranks.empty()) return;
    const Rank middle = ranks[ranks.size() / 2];
    std::nth_element(keys.begin(), keys.begin() + middle - 1, keys.end());
    recursive_nth_element(keys.first(middle - 1), ranks.take(middle - 1));
    ranks.take(1);
    recursive_nth_element(keys.subspan(middle), ranks);
}

// Chambers's binary multi-quickselect, in place, on our kernels. It has no worst-case guard.
template <class Key>
class MultiQuickselect {
  public:
    void select(std::span<Key> keys, Ranks ranks) {
        while (!ranks.empty()) {
            if (keys.size() <= order_.small_size()) return order_.sort_small(keys);
            const Key pivot = pivot_near(keys, ranks[ranks.size() / 2]);
            size_t low = partition(keys, {pivot, funnel::Ties::kHigh});
            if (low == 0) {
                low = partition(keys, {pivot, funnel::Ties::kLow});
                ranks.take(static_cast<Rank>(low));
            } else {
                select(keys.first(low), ranks.take(static_cast<Rank>(low)));
            }
            keys = keys.subspan(low);
        }
    }

  private:
    static constexpr size_t kChunk = 512;
    using Buffer = std::array<Key, 2 * kChunk + funnel::tuning::kSlack>;

    // Towards the rank, but not so far that the split is lopsided.
    Key pivot_near(std::span<const Key> keys, Rank rank) const {
        std::array<Key, 64> sample{};
        const size_t size =
            std::min(order_.small_size(), keys.size() < 4096 ? size_t{8} : sample.size());
        for (size_t i = 0; i < size; ++i) sample[i] = keys[(2 * i + 1) * keys.size() / (2 * size)];
        order_.sort_small(std::span(sample).first(size));
        const size_t position = static_cast<size_t>(rank) * size / keys.size();
        return sample[std::clamp(position, size / 4, size - 1 - size / 4)];
    }

    // Sets a chunk aside at each end, and reads next from the end that has less room.
    size_t partition(std::span<Key> keys, funnel::Splitter<Key> splitter) const {
        Key* low = keys.data();
        Key* high = low + keys.size();
        Buffer aside;
        Buffer lows;
        Buffer highs;
        const auto distribute = [&](std::span<const Key> chunk) {
            funnel::Cursor<Key> to_low{lows.data(), lows.data() + chunk.size()};
            funnel::Cursor<Key> to_high{highs.data(), highs.data() + chunk.size()};
            order_.split(chunk, splitter, to_low, to_high);
            low = std::copy(lows.data(), to_low.next, low);
            high = std::copy_backward(highs.data(), to_high.next, high);
        };
        if (keys.size() <= 2 * kChunk) {
            distribute(keys);
            return static_cast<size_t>(low - keys.data());
        }

        std::copy_n(high - kChunk, kChunk, std::copy_n(low, kChunk, aside.data()));
        Key* unread = low + kChunk;
        Key* unread_end = high - kChunk;
        while (unread < unread_end) {
            const size_t size = std::min(kChunk, static_cast<size_t>(unread_end - unread));
            if (unread - low < high - unread_end) {
                distribute({std::exchange(unread, unread + size), size});
            } else {
                // The kernel prefetches forwards only.
                for (size_t i = 0; i < kChunk; i += 8) __builtin_prefetch(unread_end - kChunk - i);
                distribute({unread_end -= size, size});
            }
        }
        distribute(std::span(aside).first(2 * kChunk));
        return static_cast<size_t>(low - keys.data());
    }

    funnel::IntegerOrder<Key> order_;
};

}  // namespace bench
