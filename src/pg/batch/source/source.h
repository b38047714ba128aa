// Defines Source, the interface through which the batch node reads its input a batch at a time.
// make_source() (input/make_source.h) builds a tree of Sources that mirrors the input plan.
//
// Most Sources "stand in" for a plan node: they do its work, and ExecProcNode() is not called for
// it. They use the node's PlanState and update its instrumentation, so that partition pruning,
// parallel scans, rescans and EXPLAIN work as usual. RowSource reads any other node row by row.
#pragma once

#include "pg/batch/batch.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace multiselect {

// A callback that collects the "Row by Row" line of EXPLAIN. It receives an expression that has a
// part without a fast form (expressions/forms/form.h), and the plan node that the expression
// belongs to. The expression is null if the plan node itself is read row by row.
using VisitSlow = Callback<Expr*, Plan*>;

// Says how far Source::next() may read ahead.
enum class Pace : uint8_t {
    kFull,  // as many rows as fit in a batch
    // The caller may need only the first row, so the Source must not raise an error for a later
    // row, which the server's nodes would never have reached. A lookup join uses this to find out
    // whether its outer side is empty. A Source passes the pace on to its input until it has a row
    // to return, so the input may get several such calls, all at the start of its scan.
    kOneRow,
};

// Tells Source::stop() who will read the plan node after its next rescan: the Source again, or the
// server through ExecProcNode(). The server takes over when a lookup join above the node gives way
// (input/join/lookup_join.h).
enum class NextReader : uint8_t { kSource, kServer };

class Source {
  public:
    // Returns the next batch, which is valid until the next call. The batch is empty at the end of
    // the input, and only then. The caller must read to the end or call stop(); after either, the
    // Source is ready for a rescan of its plan node.
    virtual Batch next(Pace pace) = 0;
    // Abandons the current scan, if one is under way.
    virtual void stop(NextReader reader) = 0;
    virtual void visit_slow_expressions(VisitSlow /*visit*/) const {}

  protected:
    ~Source() = default;
};

}  // namespace multiselect
