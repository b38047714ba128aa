// The index over a window frame of tallies. It has each value once, with its count.
#pragma once

#include "pg/selection/collected.h"
#include "pg/selection/frame_index.h"

namespace multiselect {

class CountedIndex : public FrameIndex {
  public:
    // As FrameIndex::build, from values with integer weights.
    static CountedIndex& build(const Collected& collected);

    // The values must rise. Those that are removed must be there, or it returns false and is of no
    // further use.
    virtual void add_all(ValueBatch batch) = 0;
    virtual bool remove_all(ValueBatch batch) = 0;
    // In rising order.
    virtual void scan(Callback<Datum, Rank> visit) const = 0;

    void insert(Datum value) final { add_all({{&value, 1}, kOnce}); }
    bool remove(Datum value) final { return remove_all({{&value, 1}, kOnce}); }

  protected:
    ~CountedIndex() = default;

  private:
    static constexpr std::array<Rank, 1> kOnce = {1};
};

}  // namespace multiselect
