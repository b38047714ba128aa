// The values of a window frame that moves or grows, kept in order.
#pragma once

#include "pg/selection/ranked_values.h"
#include "pg/storage/collection.h"
#include "pg/values/value_type.h"

namespace multiselect {

// multiselect.window_mem, in kB.
extern int window_mem;

class FrameIndex : public RankedValues {
  public:
    // Takes over the values of `collection`, which must be the only one in its store, and lives in
    // the same memory context.
    static FrameIndex& build(ValueType& type, Collection& collection);

    virtual void insert(Datum value) = 0;
    // Removes this very value, not just an equal one. Returns false if it is not there.
    virtual bool remove(Datum value) = 0;

  protected:
    ~FrameIndex() = default;
};

}  // namespace multiselect
