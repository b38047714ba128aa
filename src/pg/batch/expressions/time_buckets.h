// date_trunc, casts to date and AT TIME ZONE, without a calendar computation for each row.
//
// While the offset from UTC stays the same, these functions are simple: constant over a local day,
// in equal steps, or a shift. We ask the server's own function for one input, and remember the span
// of inputs for which that rule gives the others.
#pragma once

#include "pg/batch/expressions/program.h"

extern "C" {
#include <datatype/timestamp.h>
#include <pgtime.h>
}

namespace multiselect {

class TimeBuckets {
  public:
    // Null unless the expression calls one of these functions for a time and constants.
    static BoundFunction* bind(Evaluator& evaluator, Expr* expression);
    // For the function's present constants, in the current memory context. Null if it is another
    // function, or has a unit or zone that we leave to it.
    static TimeBuckets* create(const BoundFunction& function);

    enum class Rule : uint8_t { kConstant, kSteps, kShift };

    // Without a zone, the offset is fixed, in seconds east.
    TimeBuckets(const BoundFunction& function, Rule rule, int64 step, const pg_tz* zone, int offset)
        : function_(function), rule_(rule), step_(step), zone_(zone), offset_(offset) {}

    void compute(Rows rows, Column input, Column output);

  private:
    struct Span {
        Timestamp begin;
        Timestamp end;
        int64 value;  // the result, the start of a step, or the shift

        bool has(Timestamp time) const { return (begin <= time) & (time < end); }
    };

    // The spans within 2^kCellBits microseconds, or 19 hours: two days' and one more if the clocks
    // change.
    static constexpr int kCellBits = 36;
    using Cell = std::array<Span, 3>;

    int64 apply(const Span& span, Timestamp time) const;
    int64 ask(Timestamp time) const { return DatumGetInt64(function_(Int64GetDatum(time)).value); }
    Cell& cell_of(Timestamp time) const {
        return cells_[static_cast<size_t>(time >> kCellBits) & (cells_.size() - 1)];
    }
    int64 learn(Timestamp time);
    std::optional<Span> find_span(Timestamp time, int64 result) const;
    void grow();

    const BoundFunction& function_;
    Rule rule_;
    int64 step_;
    const pg_tz* zone_;
    int offset_;
    MemoryContext context_ = CurrentMemoryContext;
    Span latest_{};
    std::span<Cell> cells_;
    size_t rows_ = 0;
    size_t misses_ = 0;
};

class TimeBucketStep final : public Step {
  public:
    TimeBucketStep(Evaluator& evaluator, BoundFunction& function, const Step& time)
        : evaluator_(evaluator), function_(function), time_(time) {}

    void run(Rows rows) override;

  private:
    Evaluator& evaluator_;
    BoundFunction& function_;
    const Step& time_;
    Prepared<TimeBuckets*> buckets_;
};

}  // namespace multiselect
