// A JoinSide reads the outer or the inner input of a lookup join (see lookup_join.h). It returns
// the batches of that input's Source, with the side's hash keys appended as further columns. For
// `ON lower(a.name) = b.name`, the batches of `a` get a column for `lower(a.name)`.
#pragma once

#include "pg/batch/key_words.h"
#include "pg/batch/source/projection.h"

namespace multiselect {

// A function that makes the Source for the `wanted` output columns of a plan node. See
// SharedProjections in source/projection.h for the last argument.
using SourceFactory = Source& (*)(PlanState* node, const Bitmapset* wanted,
                                  SharedProjections* shared);

class JoinSide final : private ProjectionInput {
  public:
    // Returns a new JoinSide, or null if a Projection cannot evaluate `keys`. `owner` is the plan
    // node that the keys belong to: the Hash Join for the outer side, and its Hash for the inner
    // side. Unless `keeps_null_keys` is set, the side may drop rows that have a NULL key.
    static JoinSide* of(const HashJoin* join, PlanState* owner, List* keys, const Bitmapset* wanted,
                        bool keeps_null_keys);

    JoinSide(PlanState* input, Projection& projection, std::span<const KeyColumn> keys)
        : input_(input), projection_(projection), keys_(keys) {}

    void connect(SourceFactory make_source, SharedProjections* shared) {
        source_ = &make_source(input_, projection_.all_columns(), shared);
    }

    PlanState* input() const { return input_; }
    std::span<const KeyColumn> keys() const { return keys_; }

    // Starts a scan and returns whether the input has a row. It evaluates no key, and keeps the
    // batch that it has read for next().
    bool peek(Pace pace);
    Batch next(Pace pace) { return projection_.next(*this, pace); }
    void stop(NextReader reader);
    // Returns the rows of `batch` that have no NULL key, and so can have a match. The result is
    // stored in `memory`.
    Rows rows_without_null_keys(const Batch& batch, Row* memory) const;

    void visit_slow_expressions(VisitSlow visit) const {
        source_->visit_slow_expressions(visit);
        projection_.visit_slow_expressions(visit);
    }

  private:
    Batch read_input(Pace pace) override {
        return peeked_.rows.empty() ? source_->next(pace) : std::exchange(peeked_, {});
    }

    PlanState* input_;
    Projection& projection_;
    std::span<const KeyColumn> keys_;
    Source* source_ = nullptr;
    Batch peeked_;
};

}  // namespace multiselect
