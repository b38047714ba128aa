// The sum and the mean of values, as sum and avg compute them, but whatever their order.
#pragma once

#include "pg/server.h"

namespace multiselect {

class Mean {
  public:
    // In the current memory context. Raises an error if the type has no mean.
    static Mean& of_type(Oid type);
    static Oid result_type(Oid type);

    virtual void add(std::span<const Datum> values) = 0;
    virtual void add(Datum value, Rank times) = 0;
    // Of the same type as the mean.
    virtual Datum sum() const = 0;
    // `count` values have been added, and at least one.
    virtual Datum result(Rank count) const = 0;

  protected:
    ~Mean() = default;
};

}  // namespace multiselect
