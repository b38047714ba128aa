// The values of a window frame that moves or grows, kept in order.
#pragma once

#include "pg/collection.h"
#include "pg/server.h"
#include "pg/value_type.h"

namespace multiselect {

// multiselect.window_mem, in kB.
extern int window_mem;

class FrameIndex {
  public:
    // Takes over the values of `collection`, which must be the only one in its pool, and lives in
    // the same memory context.
    static FrameIndex& build(ValueType& type, Collection& collection);

    virtual Rank size() const = 0;
    // Valid until the value is removed.
    virtual Datum at(Rank rank) const = 0;
    virtual void insert(Datum value) = 0;
    // Removes this very value, not just an equal one. Returns false if it is not there.
    virtual bool remove(Datum value) = 0;

  protected:
    ~FrameIndex() = default;
};

}  // namespace multiselect
