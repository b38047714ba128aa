// A WHERE or FILTER clause, applied to a batch.
#pragma once

#include "pg/batch/evaluator.h"

namespace multiselect {

class Condition {
  public:
    // Keeps the rows for which it is true, in place. There is at least one.
    virtual Rows apply(const Batch& batch) = 0;

  protected:
    ~Condition() = default;
};

class Filter {
  public:
    // All must be true. They are tested in this order, and each only for the rows that passed those
    // before it: the planner puts row security first, and users guard their divisions.
    Filter(Evaluator& evaluator, List* conditions);

    bool is_empty() const { return conditions_ == NIL; }
    // Keeps the rows that pass, in place.
    Rows apply(Batch batch) const;

  private:
    List* conditions_ = NIL;
};

}  // namespace multiselect
