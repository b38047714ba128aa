// Where batches come from. A source stands in for a node of the server's plan, whose state it uses
// and whose counters it keeps, so that pruning, parallel scans, rescans and EXPLAIN work as they do
// for rows.
#pragma once

#include "pg/batch/batch.h"

extern "C" {
#include <nodes/execnodes.h>
}

namespace multiselect {

// For EXPLAIN: an expression that has a part without a fast form, and the plan that it belongs to.
// The expression is null for a node that is read through its rows.
using VisitSlow = Callback<Expr*, Plan*>;

enum class Pace : uint8_t {
    kFull,
    // Raises no error for a later row, as the server's nodes would not. Only for a scan's first
    // batch.
    kOneRow,
};

// Who reads a node after its source has been stopped and the node has been rescanned.
enum class NextReader : uint8_t { kSource, kServer };

class Source {
  public:
    // Has no rows at the end of the input, and only then. A source must be read to its end or
    // stopped, and is then ready for the node's next scan. A batch lasts until the next call.
    virtual Batch next(Pace pace) = 0;
    // Gives up the scan, if one is under way.
    virtual void stop(NextReader reader) = 0;
    virtual void visit_slow_expressions(VisitSlow /*visit*/) const {}

  protected:
    ~Source() = default;
};

}  // namespace multiselect
