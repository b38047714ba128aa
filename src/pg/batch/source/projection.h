// A Projection is the qual and the target list of a plan node, compiled into one Program
// (expressions/program.h). Unlike the server's ProjectionInfo, it thus filters rows too. Sources
// use it to turn batches of their node's input into batches of its output.
#pragma once

#include "pg/batch/expressions/program.h"
#include "pg/batch/source/source.h"

namespace multiselect {

// Supplies the input rows of a Projection. It works in two stages, so that a scan need not deform
// the columns that only the target list uses for rows that fail the qual.
class ProjectionInput {
  public:
    // Returns the next batch, with at least Projection::filter_columns() filled in. The batch is
    // empty at the end of a scan.
    virtual Batch read_input(Pace pace) = 0;
    // Fills in the rest of Projection::all_columns() for the rows of `batch`, which have passed the
    // qual. Row 0 of `batch` is row `start` of the batch that read_input() returned.
    virtual void complete_input(const Batch& /*batch*/, size_t /*start*/) {}
    // Reports how many rows have failed the qual, for "Rows Removed by Filter" in EXPLAIN.
    virtual void count_rejected(size_t /*rows*/) {}

  protected:
    ~ProjectionInput() = default;
};

// The expressions that a Projection compiles. By default, they are the qual and the target list of
// `node`.
struct NodeExpressions {
    PlanState* node;
    TupleDesc input;          // describes the columns that the expressions' Vars refer to
    const Bitmapset* wanted;  // the entries of `outputs` to compute, counting from 1
    List* conditions = node->plan->qual;
    List* outputs = node->plan->targetlist;
};

class Projection {
  public:
    // Compiles the expressions. Returns null if one of them is volatile, or refers to a system
    // column or a whole row.
    static Projection* of(const NodeExpressions& expressions);

    explicit Projection(const NodeExpressions& expressions);

    ScanMemory& memory() { return program_.memory(); }
    // These return the input columns that the qual reads, and those that the qual or a wanted
    // output reads.
    const Bitmapset* filter_columns() const { return filter_columns_; }
    const Bitmapset* all_columns() const { return all_columns_; }

    // Reads from `input` until some rows pass the qual, and returns the wanted output columns for
    // those rows. Returns an empty batch at the end of the scan.
    Batch next(ProjectionInput& input, Pace pace);
    // Ends the scan, and drops the rows that have been read but not yet returned.
    void stop();
    // Writes the rows of `batch` that pass the qual to `memory`, and returns that list. Only for a
    // Projection without wanted outputs, such as an index recheck or a join filter.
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
    Rows unreturned_;                   // rows that passed the qual, which next() has yet to return
    ProjectionInput* input_ = nullptr;  // the argument of the running call of next()
};

// Lets scans with the same expressions use one Projection, so that a query over thousands of
// partitions compiles them once. A Projection holds the state of the running scan, so the scans
// must be read one after the other, each to its end.
class SharedProjections {
  public:
    SharedProjections();

    // Works like Projection::of(), but returns one of the most recently compiled Projections if its
    // expressions differ only in the table that their Vars refer to.
    Projection* get(const NodeExpressions& expressions);

  private:
    struct Known {
        const void* expressions = nullptr;  // from comparable_expressions() in projection.cpp
        const Bitmapset* wanted = nullptr;
        Projection* projection = nullptr;
    };

    std::array<Known, tuning::kMostComparedExpressions> latest_{};
    size_t count_ = 0;
    MemoryContext scratch_context_;
};

}  // namespace multiselect
