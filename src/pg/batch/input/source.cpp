#include "pg/batch/input/source.h"

#include "pg/aggregates/plan_tree.h"
#include "pg/batch/input/node_source.h"
#include "pg/batch/input/row_source.h"

namespace multiselect {
namespace {

// Partitions, children of a table, or the branches of UNION ALL. The node chooses which comes next,
// so it still prunes them, and shares them out among workers.
class AppendSource final : public NodeSource {
  public:
    AppendSource(AppendState* append, const Bitmapset* wanted)
        : NodeSource(&append->ps),
          append_(append),
          children_(make_array<Source*>(static_cast<size_t>(append->as_nplans))) {
        for (size_t i = 0; i < children_.size(); ++i)
            children_[i] = &make_source(append->appendplans[i], wanted, true);
    }

    void visit_slow_expressions(VisitSlow visit) const override {
        // Partitions repeat each other's, so the first child that has any speaks for all.
        bool found = false;
        for (const Source* child : children_) {
            if (found) break;
            child->visit_slow_expressions([&](Expr* expression, Plan* plan) {
                found = true;
                visit(expression, plan);
            });
        }
    }

  private:
    Batch produce() override {
        if (!append_->as_begun) {
            if (children_.empty() || !append_->choose_next_subplan(append_)) return {};
            append_->as_begun = true;
        }
        while (true) {
            const Batch batch = children_[static_cast<size_t>(append_->as_whichplan)]->next();
            if (!batch.rows.empty() || !append_->choose_next_subplan(append_)) return batch;
        }
    }

    AppendState* append_;
    std::span<Source*> children_;
};

// A subquery that the planner could not flatten, such as a view with security_barrier; or a Result,
// which may have a condition that is tested once.
class SubplanSource final : public ProjectingSource {
  public:
    SubplanSource(PlanState* node, PlanState* input, const Bitmapset* wanted)
        : ProjectingSource(node, ExecGetResultType(input), wanted),
          input_(make_source(input, all_columns(), true)) {}

    void visit_slow_expressions(VisitSlow visit) const override {
        input_.visit_slow_expressions(visit);
        ProjectingSource::visit_slow_expressions(visit);
    }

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
    bool below_expressions = false;  // of a node that we can stand in for
};

void find_leaves(Plan* plan, Leaves& leaves) {
    if (IsA(plan, Append) || IsA(plan, SubqueryScan) || IsA(plan, Result)) {
        const auto is_computed = [](const TargetEntry* entry) { return !IsA(entry->expr, Var); };
        leaves.below_expressions =
            leaves.below_expressions || plan->qual != NIL ||
            std::ranges::any_of(items_of<TargetEntry>(plan->targetlist), is_computed);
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
    const Leaves leaves = leaves_of(node->plan);
    // When EvalPlanQual rechecks an updated row, a scan may have to return that row instead of its
    // own.
    if (by_pages && (leaves.table_scans || leaves.below_expressions) &&
        node->state->es_epq_active == nullptr) {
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
