// One side of a join: the batches of its source, with the join's keys as further columns.
#pragma once

#include "pg/batch/key_words.h"
#include "pg/batch/source/projection.h"

namespace multiselect {

// Makes the source for a node. See SharedProjections for the last argument.
using SourceFactory = Source& (*)(PlanState* node, const Bitmapset* wanted,
                                  SharedProjections* shared);

class JoinSide final : private ProjectionInput {
  public:
    // `owner` is the node that has the keys: the join for the outer side, and its Hash for the
    // inner. Null unless the keys can be evaluated from columns.
    static JoinSide* of(const HashJoin* join, PlanState* owner, List* keys, const Bitmapset* wanted,
                        bool keeps_null_keys);

    JoinSide(PlanState* input, Projection& projection, std::span<const KeyColumn> keys)
        : input_(input), projection_(projection), keys_(keys) {}

    void connect(SourceFactory make_source, SharedProjections* shared) {
        source_ = &make_source(input_, projection_.all_columns(), shared);
    }

    PlanState* input() const { return input_; }
    std::span<const KeyColumn> keys() const { return keys_; }

    // Whether the scan that begins now has a row. This evaluates no key, and the batch stays for
    // `next`.
    bool peek(Pace pace);
    Batch next(Pace pace) { return projection_.next(*this, pace); }
    void stop(NextReader reader);
    // Those rows of the batch that have no NULL key, and so can have a match.
    Rows with_keys(const Batch& batch, Row* memory) const;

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
