#include "pg/batch/source.h"

#include "pg/aggregates/plan_tree.h"
#include "pg/batch/node_source.h"

namespace multiselect {
namespace {

// Any node, through its rows.
class RowSource final : public Source {
  public:
    RowSource(PlanState* node, const Bitmapset* wanted)
        : node_(node),
          memory_(CurrentMemoryContext),
          buffer_(ExecGetResultType(node)->natts, wanted),
          wanted_(make_array<Wanted>(static_cast<size_t>(bms_num_members(wanted)))) {
        size_t count = 0;
        for_each_member(wanted, [&](int number) {
            const FormData_pg_attribute* attribute =
                TupleDescAttr(ExecGetResultType(node), number - 1);
            wanted_[count++] = {number - 1, attribute->attlen, attribute->attbyval};
        });
    }

    Batch next() override {
        memory_.forget_values();
        const Column* columns = buffer_.columns(memory_);
        size_t count = 0;
        while (!ended_ && count < kBatchRows && !memory_.is_full()) {
            TupleTableSlot* slot = ExecProcNode(node_);
            ended_ = TupIsNull(slot);
            if (!ended_) copy_row(slot, columns, count++);
        }
        if (count > 0) return buffer_.first(memory_, count);
        ended_ = false;
        memory_.end_scan();
        return {};
    }

  private:
    struct Wanted {
        int index;
        int16 length;
        bool by_value;
    };

    void copy_row(TupleTableSlot* slot, const Column* columns, size_t row) {
        if (!wanted_.empty()) slot_getsomeattrs(slot, wanted_.back().index + 1);
        for (const auto [index, length, by_value] : wanted_) {
            const bool is_null = slot->tts_isnull[index];
            const Datum value = slot->tts_values[index];
            columns[index].nulls[row] = is_null;
            columns[index].values[row] = by_value || is_null ? value : memory_.keep(value, length);
        }
    }

    PlanState* node_;
    ScanMemory memory_;
    BatchBuffer buffer_;
    std::span<Wanted> wanted_;
    bool ended_ = false;
};

// Partitions, children of a table, or the branches of UNION ALL. The node chooses which comes next,
// so it still prunes them, and shares them out among workers.
class AppendSource final : public NodeSource {
  public:
    AppendSource(AppendState* append, const Bitmapset* wanted)
        : NodeSource(&append->ps),
          append_(append),
          wanted_(wanted),
          children_(make_array<Source*>(static_cast<size_t>(append->as_nplans))) {
        std::ranges::fill(children_, nullptr);
    }

  private:
    Batch produce() override {
        if (!append_->as_begun) {
            if (children_.empty() || !append_->choose_next_subplan(append_)) return {};
            append_->as_begun = true;
        }
        while (true) {
            const Batch batch = current_child().next();
            if (!batch.rows.empty() || !append_->choose_next_subplan(append_)) return batch;
        }
    }

    Source& current_child() {
        Source*& child = children_[static_cast<size_t>(append_->as_whichplan)];
        if (child == nullptr) {
            child = in_context(append_->ps.state->es_query_cxt, [&] {
                return &make_source(append_->appendplans[append_->as_whichplan], wanted_, true);
            });
        }
        return *child;
    }

    AppendState* append_;
    const Bitmapset* wanted_;
    std::span<Source*> children_;
};

// A subquery that the planner could not flatten, such as a view with security_barrier; or a Result,
// which may have a condition that is tested once.
class SubplanSource final : public ProjectingSource {
  public:
    SubplanSource(PlanState* node, PlanState* input, const Bitmapset* wanted)
        : ProjectingSource(node, ExecGetResultType(input), wanted),
          input_(make_source(input, all_columns(), true)) {}

  private:
    Batch read_input() override {
        if (IsA(node(), ResultState)) {
            auto* result = castNode(ResultState, node());
            if (std::exchange(result->rs_checkqual, false)) {
                result->rs_done = !ExecQual(result->resconstantqual, node()->ps_ExprContext);
            }
            if (result->rs_done) return {};
        }
        return input_.next();
    }

    Source& input_;
};

PlanState* sole_input_of(PlanState* node) {
    if (IsA(node, SubqueryScanState)) return castNode(SubqueryScanState, node)->subplan;
    return IsA(node, ResultState) ? outerPlanState(node) : nullptr;
}

struct Leaves {
    bool table_scans = false;
    bool others = false;
};

void find_leaves(Plan* plan, Leaves& leaves) {
    if (IsA(plan, Append) || IsA(plan, SubqueryScan) || IsA(plan, Result)) {
        for_each_child(plan, [&](Plan* child) { find_leaves(child, leaves); });
    } else {
        (IsA(plan, SeqScan) ? leaves.table_scans : leaves.others) = true;
    }
}

Leaves leaves_of(Plan* plan) {
    Leaves leaves;
    find_leaves(plan, leaves);
    return leaves;
}

}  // namespace

Source& make_source(PlanState* node, const Bitmapset* wanted, bool by_pages) {
    MemoryContext context = CurrentMemoryContext;
    // When EvalPlanQual rechecks an updated row, a scan may have to return that row instead of its
    // own.
    if (by_pages && leaves_of(node->plan).table_scans && node->state->es_epq_active == nullptr) {
        if (Source* heap = make_heap_source(node, wanted)) return *heap;
        // Foreign tables may be read side by side, which only the node itself can do.
        if (IsA(node, AppendState) && castNode(AppendState, node)->as_nasyncplans == 0) {
            return *make<AppendSource>(context, castNode(AppendState, node), wanted);
        }
        if (PlanState* input = sole_input_of(node);
            input != nullptr && ProjectingSource::supports(node->plan)) {
            return *make<SubplanSource>(context, node, input, wanted);
        }
    }
    return *make<RowSource>(context, node, wanted);
}

bool has_only_table_scans(Plan* plan) {
    return !leaves_of(plan).others;
}

}  // namespace multiselect
