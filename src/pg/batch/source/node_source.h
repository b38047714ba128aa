// Base classes for the Sources that stand in for a plan node (see source.h): table scans, lookup
// joins, Append, Subquery Scan and Result.
#pragma once

#include "pg/batch/source/projection.h"

namespace multiselect {

// Wraps produce() in what ExecProcNode() does around a node's own work: it checks the stack depth,
// rescans the node if its parameters have changed, and updates the node's instrumentation.
class NodeSource : public Source {
  public:
    Batch next(Pace pace) override;

  protected:
    explicit NodeSource(PlanState* node) : node_(node) {}
    ~NodeSource() = default;

    PlanState* node() const { return node_; }
    virtual Batch produce(Pace pace) = 0;

  private:
    PlanState* node_;
};

// Stands in for a plan node that has a qual and a target list. A subclass supplies the input rows
// through read_input(), and a Projection (projection.h) filters them and computes the output.
class ProjectingSource : public NodeSource, private ProjectionInput {
  public:
    void stop(NextReader reader) final {
        stop_input(reader);
        projection_.stop();
    }
    void visit_slow_expressions(VisitSlow visit) const override {
        projection_.visit_slow_expressions(visit);
    }

  protected:
    ProjectingSource(PlanState* node, Projection& projection)
        : NodeSource(node), projection_(projection) {}
    ~ProjectingSource() = default;

    virtual void stop_input(NextReader reader) = 0;

    Projection& projection() const { return projection_; }
    ScanMemory& memory() { return projection_.memory(); }
    const Bitmapset* filter_columns() const { return projection_.filter_columns(); }
    const Bitmapset* all_columns() const { return projection_.all_columns(); }

  private:
    Batch produce(Pace pace) final { return projection_.next(*this, pace); }
    void count_rejected(size_t rows) override {
        InstrCountFiltered1(node(), static_cast<double>(rows));
    }

    Projection& projection_;
};

}  // namespace multiselect
