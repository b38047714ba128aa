// Counts funnelselect's comparisons, on random input and against an adversary.
#pragma once

#include <numeric>
#include <vector>

#include "support/run_core.h"

namespace support {

// McIlroy, "A Killer Adversary for Quicksort" (1999). Items have no value until two such items are
// compared; the one that looks like a pivot then becomes the smallest so far.
class Adversary {
  public:
    explicit Adversary(int32_t n) : values_(static_cast<size_t>(n), n), undecided_(n) {}

    bool less(int32_t a, int32_t b) {
        if (values_[a] == undecided_ && values_[b] == undecided_) {
            values_[a == likely_pivot_ ? a : b] = decided_++;
        }
        if (values_[a] == undecided_) likely_pivot_ = a;
        if (values_[b] == undecided_) likely_pivot_ = b;
        return values_[a] < values_[b];
    }

    const std::vector<int32_t>& values() const { return values_; }

  private:
    std::vector<int32_t> values_;
    int32_t undecided_;
    int32_t decided_ = 0;
    int32_t likely_pivot_ = 0;
};

inline std::vector<int32_t> items(Rank n) {
    std::vector<int32_t> numbers(static_cast<size_t>(n));
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
}

// Comparisons / (B + N). Aborts if an answer is wrong.
inline double comparison_ratio(Rank n, const std::vector<Rank>& ranks, bool adversarial) {
    Adversary adversary(static_cast<int32_t>(n));
    const std::vector<int32_t> random = make_input<int32_t>(kRandom, n);
    size_t comparisons = 0;
    const auto order = order_by<int32_t>([&](int32_t a, int32_t b) {
        ++comparisons;
        return adversarial ? adversary.less(a, b) : random[a] < random[b];
    });
    std::vector<int32_t> answers = funnelselect(order, items(n), ranks);

    const std::vector<int32_t>& values = adversarial ? adversary.values() : random;
    for (int32_t& answer : answers) answer = values[answer];
    if (answers != values_at(sorted(values), ranks)) std::abort();
    return static_cast<double>(comparisons) / (entropy(n, ranks) + static_cast<double>(n));
}

}  // namespace support
