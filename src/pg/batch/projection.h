// Computes a node's output columns, or an aggregate's arguments, for a batch.
#pragma once

#include "pg/batch/evaluator.h"

namespace multiselect {

class Projection {
  public:
    // Of the TargetEntries, only those whose numbers are wanted.
    Projection(Evaluator& evaluator, List* targets, const Bitmapset* wanted);

    // For the first rows of the input: at least one, and all unless their values take much memory.
    // The result lasts until the next call for this evaluator.
    Batch compute(const Batch& input);

    class Step;
    struct Computed;

  private:
    void add(Expr* expression, Column* output);
    Rows evaluate_by_row(const Batch& input);

    Evaluator& evaluator_;
    Column* columns_;
    List* computed_ = NIL;  // by the server's engine
    List* steps_ = NIL;     // each after those that it reads
};

}  // namespace multiselect
