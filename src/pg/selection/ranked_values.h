// What a statistic reads: values by their rank in ascending order.
#pragma once

#include "pg/server.h"

namespace multiselect {

class RankedValues {
  public:
    virtual Rank size() const = 0;
    // Not a copy. An implementation may have only the ranks that were asked for beforehand.
    virtual Datum at(Rank rank) const = 0;

  protected:
    ~RankedValues() = default;
};

}  // namespace multiselect
