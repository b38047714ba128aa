// The filter and the output of a plan node, compiled into a program.
#pragma once

#include "pg/batch/expressions/program.h"
#include "pg/batch/source/source.h"

namespace multiselect {

// Whose rows a Projection is given.
class ProjectionInput {
  public:
    // Has at least the filter's columns, and no rows at the end of a scan.
    virtual Batch read_input(Pace pace) = 0;
    // Adds the other columns, for rows that have passed. Their row 0 is row `start` of the batch
    // that read_input has returned.
    virtual void complete_input(const Batch& /*batch*/, size_t /*start*/) {}
    // For EXPLAIN: that many rows have failed the filter.
    virtual void count_rejected(size_t /*rows*/) {}

  protected:
    ~ProjectionInput() = default;
};

// What is to be compiled.
struct NodeExpressions {
    PlanState* node;
    TupleDesc input;          // whose columns the expressions read
    const Bitmapset* wanted;  // of the node's output columns
    List* conditions = node->plan->qual;
    List* outputs = node->plan->targetlist;
};

class Projection {
  public:
    // Null unless the expressions can be evaluated from ordinary columns.
    static Projection* of(const NodeExpressions& expressions);

    explicit Projection(const NodeExpressions& expressions);

    ScanMemory& memory() { return program_.memory(); }
    const Bitmapset* filter_columns() const { return filter_columns_; }
    const Bitmapset* all_columns() const { return all_columns_; }

    // Reads until some rows pass the filter, or the scan ends.
    Batch next(ProjectionInput& input, Pace pace);
    // Drops the rows that are pending.
    void stop();
    // For one that has no outputs: writes the rows that pass the filter to `memory`.
    Rows filter(const Batch& batch, Row* memory);
    void visit_slow_expressions(VisitSlow visit) const;

  private:
    class Complete;
    struct Output {
        int number;
        const Step* step;
    };

    bool may_fail();

    NodeExpressions expressions_;
    Program program_;
    const Selection* passed_;
    std::span<Output> outputs_;
    Column* columns_;
    List* slow_expressions_;
    const Bitmapset* filter_columns_;
    const Bitmapset* all_columns_;
    std::optional<bool> may_fail_;
    Rows unreturned_;                   // of those that have passed
    ProjectionInput* input_ = nullptr;  // of the running call of `next`
};

// Lets scans with the same expressions use one Projection, so that a query over thousands of
// partitions compiles them once. The scans must be read one after the other, each to its end.
class SharedProjections {
  public:
    SharedProjections();

    // As Projection::of.
    Projection* get(const NodeExpressions& expressions);

  private:
    struct Known {
        const void* expressions = nullptr;  // see comparable_expressions
        const Bitmapset* wanted = nullptr;
        Projection* projection = nullptr;
    };

    std::array<Known, tuning::kMostComparedExpressions> latest_{};
    size_t count_ = 0;
    MemoryContext scratch_context_;
};

}  // namespace multiselect
