// Does the work of a plain or hashed Agg node, a batch at a time. The server has set that node up:
// checked the rights, looked up the functions and compiled HAVING and the output.
#pragma once

#include "pg/batch/grouping/group_result.h"
#include "pg/batch/grouping/grouping.h"
#include "pg/batch/input/make_source.h"

namespace multiselect {

// For EXPLAIN ANALYZE: the most that any scan had.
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

// What the planner has found out.
struct BatchOptions {
    bool has_volatile_input = false;  // its own nodes then produce its rows one by one
    bool has_volatile_argument = false;

    // For the custom_private of a path or a plan.
    List* to_list() const {
        return lappend_int(lappend_int(NIL, has_volatile_input), has_volatile_argument);
    }
    static BatchOptions from_list(const List* list) {
        return {linitial_int(list) != 0, lsecond_int(list) != 0};
    }
};

class Aggregation {
  public:
    // With `may_repeat`, the groups are kept for another scan of the same input. HAVING counts the
    // groups that it rejects in `visible_node`.
    Aggregation(AggState* node, PlanState* visible_node, BatchOptions options, bool may_repeat);

    // Null after the last.
    TupleTableSlot* next_row();
    void rescan(const Bitmapset* changed_parameters);
    void end();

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
    bool may_repeat_;
    const Bitmapset* input_columns_;
    Source& input_;
    Program program_;
    std::span<Accumulator*> accumulators_;  // in the order of their transitions' numbers
    GroupResult* result_;
    List* slow_expressions_;
    Grouping* grouping_ = nullptr;        // null without GROUP BY
    RowBuffer<GroupStates> only_states_;  // in that case, the same for each row

    bool done_ = false;
    AggregationCounters scan_;
    AggregationCounters most_;
    size_t spilled_before_scan_ = 0;
};

}  // namespace multiselect
