// Aggregation does the work of a plain or hashed Agg node, a batch at a time. The batch node
// (batch/node.cpp) owns one and asks it for output rows.
//
// Two plan nodes are involved. The *visible* node is our CustomScan, which the executor runs. The
// *hidden* node is an ordinary Agg that never runs, but ExecInitAgg has set it up: it has checked
// permissions, looked up the aggregates' functions, and compiled HAVING and the target list.
#pragma once

#include "pg/batch/grouping/group_result.h"
#include "pg/batch/grouping/grouping.h"
#include "pg/batch/input/make_source.h"

namespace multiselect {

// The figures for EXPLAIN ANALYZE. If the node is rescanned, each is the maximum over all scans.
struct AggregationCounters {
    uint64 groups = 0;
    uint64 passes = 0;
    uint64 memory_bytes = 0;
    uint64 disk_bytes = 0;

    void raise_to(const AggregationCounters& other) {
        groups = std::max(groups, other.groups);
        passes = std::max(passes, other.passes);
        memory_bytes = std::max(memory_bytes, other.memory_bytes);
        disk_bytes = std::max(disk_bytes, other.disk_bytes);
    }
};

// What the planner has found out about volatile functions (planner/volatility.h).
struct BatchOptions {
    // If set, the server's nodes produce the input row by row, as we must not read ahead in it.
    bool has_volatile_input = false;
    bool has_volatile_argument = false;  // in an aggregate's arguments or FILTER clause

    // The options travel to the executor as a List, in the custom_private of a path or a plan.
    List* to_list() const {
        return lappend_int(lappend_int(NIL, has_volatile_input), has_volatile_argument);
    }
    static BatchOptions from_list(const List* list) {
        return {linitial_int(list) != 0, lsecond_int(list) != 0};
    }
};

class Aggregation {
  public:
    // `node` is the hidden Agg node. With `may_repeat`, the groups are kept after the last row, so
    // that a rescan of unchanged input can return them again. Groups that HAVING rejects are
    // counted in the instrumentation of `visible_node`.
    Aggregation(AggState* node, PlanState* visible_node, BatchOptions options, bool may_repeat);

    // Returns the next output row, or null after the last one.
    TupleTableSlot* next_row();
    void rescan(const Bitmapset* changed_parameters);
    void end();

    // Visits what EXPLAIN lists under "Row by Row". See VisitSlow in source/source.h.
    void visit_slow_expressions(VisitSlow visit) const;
    const AggregationCounters& counters() const { return most_; }

  private:
    void consume(Source& source);
    void advance(const Batch& batch, std::span<const Groups> sets);
    bool start_next_pass();
    void finish_scan();
    void update_counters();

    AggState* node_;
    PlanState* visible_node_;
    const Bitmapset* input_columns_;
    Source& input_;
    Program program_;
    std::span<Accumulator*> accumulators_;  // indexed like node_->pertrans
    GroupResult* result_;
    List* slow_expressions_;
    Grouping* grouping_ = nullptr;        // null without GROUP BY
    RowBuffer<GroupStates> only_states_;  // without GROUP BY, every row's entry is the one group

    bool done_ = false;
    AggregationCounters scan_;
    AggregationCounters most_;
    size_t spilled_before_scan_ = 0;
};

}  // namespace multiselect
