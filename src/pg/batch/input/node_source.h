// What the sources that stand in for nodes have in common.
#pragma once

#include "pg/batch/expressions/program.h"
#include "pg/batch/input/source.h"

namespace multiselect {

// Does what ExecProcNode does around a node's own work.
class NodeSource : public Source {
  public:
    Batch next() final;

  protected:
    explicit NodeSource(PlanState* node) : node_(node) {}
    ~NodeSource() = default;

    PlanState* node() const { return node_; }
    virtual Batch produce() = 0;

  private:
    PlanState* node_;
};

// A node that filters its input and computes its output from what is left.
class ProjectingSource : public NodeSource {
  public:
    // Whether all its expressions can be evaluated from columns.
    static bool supports(const Plan* plan);

    void visit_slow_expressions(VisitSlow visit) const override;

  protected:
    ProjectingSource(PlanState* node, TupleDesc input, const Bitmapset* wanted);
    ~ProjectingSource() = default;

    ScanMemory& memory() { return program_.memory(); }
    const Bitmapset* filter_columns() const { return filter_columns_; }
    const Bitmapset* all_columns() const { return all_columns_; }

    // Has at least the filter's columns.
    virtual Batch read_input() = 0;
    // Adds the others, for rows that have passed. Their row 0 is row `start` of the input.
    virtual void complete_input(const Batch& /*batch*/, size_t /*start*/) {}

  private:
    class Complete;
    struct Output {
        int number;
        const Step* step;
    };

    Batch produce() final;

    Program program_;
    const Selection* passed_;
    std::span<Output> outputs_;
    Column* columns_;
    List* slow_expressions_;
    const Bitmapset* filter_columns_;
    const Bitmapset* all_columns_;
};

// Null unless the node is a sequential scan of a heap table whose pages can be read.
Source* make_heap_source(PlanState* node, const Bitmapset* wanted);

}  // namespace multiselect
