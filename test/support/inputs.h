// Named inputs and sets of ranks.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <random>
#include <vector>

#include "core/ranks.h"

namespace support {

using funnel::Rank;

struct Pattern {
    const char* name;
    int64_t (*value)(int64_t i, int64_t n, uint64_t random);
};

inline constexpr std::array kPatterns = {
    Pattern{"random",
            [](int64_t, int64_t, uint64_t random) { return static_cast<int64_t>(random); }},
    Pattern{"rising", [](int64_t i, int64_t n, uint64_t) { return i - n / 2; }},
    Pattern{"falling", [](int64_t i, int64_t, uint64_t) { return -i; }},
    Pattern{"all_equal", [](int64_t, int64_t, uint64_t) { return int64_t{7}; }},
    Pattern{"two_valued",
            [](int64_t, int64_t, uint64_t random) { return static_cast<int64_t>(random % 2); }},
    Pattern{"organ_pipe", [](int64_t i, int64_t n, uint64_t) { return std::min(i, n - i); }},
    Pattern{"sawtooth", [](int64_t i, int64_t, uint64_t) { return i % 1000; }},
};
inline constexpr const Pattern& kRandom = kPatterns[0];
inline constexpr const Pattern& kRising = kPatterns[1];

template <class Key>
std::vector<Key> make_input(const Pattern& pattern, Rank n) {
    std::mt19937_64 random(static_cast<uint64_t>(n));
    std::vector<Key> keys(static_cast<size_t>(n));
    for (Rank i = 0; i < n; ++i) keys[i] = static_cast<Key>(pattern.value(i, n, random()));
    return keys;
}

// Sorted, without repeats and without those that do not exist.
inline std::vector<Rank> valid_ranks(std::vector<Rank> ranks, Rank n) {
    std::erase_if(ranks, [&](Rank rank) { return rank < 1 || rank > n; });
    std::sort(ranks.begin(), ranks.end());
    ranks.erase(std::unique(ranks.begin(), ranks.end()), ranks.end());
    return ranks;
}

inline std::vector<Rank> spread_ranks(Rank n, Rank q) {
    std::vector<Rank> ranks;
    for (Rank i = 1; i <= q; ++i) ranks.push_back(i * (n + 1) / (q + 1));
    return valid_ranks(ranks, n);
}

struct RankSet {
    const char* name;
    std::vector<Rank> (*of)(Rank n);
};

inline constexpr std::array kRankSets = {
    RankSet{"single", [](Rank n) { return spread_ranks(n, 1); }},
    RankSet{"ends",
            [](Rank n) {
                return valid_ranks({1, n}, n);
            }},
    RankSet{"clustered",
            [](Rank n) {
                std::vector<Rank> ranks;
                for (Rank i = 0; i * i < n; ++i) ranks.push_back(n / 3 + 3 * i);
                return valid_ranks(ranks, n);
            }},
    RankSet{"doubling",
            [](Rank n) {
                std::vector<Rank> ranks;
                for (Rank rank = 1; rank <= n; rank *= 2) ranks.push_back(rank);
                return ranks;
            }},
    RankSet{"spread_9", [](Rank n) { return spread_ranks(n, 9); }},
    RankSet{"spread_99", [](Rank n) { return spread_ranks(n, 99); }},
    RankSet{"all", [](Rank n) { return spread_ranks(n, n); }},
};

// The paper's B: the sum of gap * lg(n / gap).
inline double entropy(Rank n, const std::vector<Rank>& ranks) {
    double sum = 0;
    Rank previous = 0;
    for (size_t i = 0; i <= ranks.size(); ++i) {
        const Rank rank = i < ranks.size() ? ranks[i] : n + 1;
        const auto gap = static_cast<double>(rank - previous);
        sum += gap * std::log2(static_cast<double>(n) / gap);
        previous = rank;
    }
    return sum;
}

template <class Value>
std::vector<Value> values_at(const std::vector<Value>& sorted, const std::vector<Rank>& ranks) {
    std::vector<Value> values;
    values.reserve(ranks.size());
    for (const Rank rank : ranks) values.push_back(sorted[rank - 1]);
    return values;
}

template <class Value>
std::vector<Value> sorted(std::vector<Value> values) {
    std::sort(values.begin(), values.end());
    return values;
}

}  // namespace support
