// Runs the core on a collection, within a given amount of memory, and keeps the answers.
#pragma once

#include "pg/selection/collected.h"
#include "pg/selection/ranked_values.h"

namespace multiselect {

// How many values a statistic sees: with integer weights, their sum. Raises an error if that
// overflows.
Rank count_values(const Collected& collected);

// Sorts the ranks and drops repeats. Returns those that remain.
std::span<Rank> sort_ranks(std::span<Rank> ranks);

class SelectedValues final : public RankedValues {
  public:
    explicit SelectedValues(MemoryContext parent);

    // Forgets the last selection. The ranks must exist among the n values that count_values gave,
    // and may come in any order and with repeats. The collection keeps its values, unless this is
    // their last use.
    void select(const Collected& collected, Rank n, std::span<const Rank> ranks, bool last_use);

    void forget();

    // Whether they were selected from this collection, which may have grown since.
    bool are_from(const Collection& collection) const;
    // How many rows it had then.
    Rank rows() const { return rows_; }
    // To be called if its weights may have grown, which its size need not show.
    void outdate() { rows_ = -1; }
    bool has(Rank rank) const { return std::ranges::binary_search(ranks_, rank); }

    Rank size() const override { return size_; }
    Datum at(Rank rank) const override;

  private:
    MemoryContext context_;
    const Collection* collection_ = nullptr;
    const CollectionStore* store_ = nullptr;
    uint64 generation_ = 0;
    Rank rows_ = 0;
    Rank size_ = 0;
    std::span<const Rank> ranks_;
    std::span<const Datum> values_;
};

}  // namespace multiselect
