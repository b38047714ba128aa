// The values of a window frame that moves or grows, kept in order.
#pragma once

#include "pg/selection/collected.h"
#include "pg/selection/ranked_values.h"

namespace multiselect {

// multiselect.window_mem, in kB.
extern int window_mem;

// Of a frame that has grown since its last result.
inline bool is_worth_an_index(Rank size_before, Rank size) {
    return size - size_before < size / tuning::kReselectGrowth;
}

class FrameIndex : public RankedValues {
  public:
    // Takes over the values of a collection, which must be the only one in its store, and lives in
    // the same memory context.
    static FrameIndex& build(const Collected& collected);

    virtual void insert(Datum value) = 0;
    // Removes this very value, not just an equal one. Returns false if it is not there.
    virtual bool remove(Datum value) = 0;

  protected:
    ~FrameIndex() = default;
};

}  // namespace multiselect
