#include "pg/batch/input/source.h"

#include "pg/aggregates/plan_tree.h"
#include "pg/batch/input/node_source.h"
#include "pg/batch/input/row_source.h"
#include "pg/batch/timescaledb.h"

namespace multiselect {
namespace {

// Partitions repeat each other's, so the first child that has any speaks for all.
void visit_first_slow_child(std::span<Source* const> children, VisitSlow visit) {
    bool found = false;
    for (const Source* child : children) {
        if (found) break;
        child->visit_slow_expressions([&](Expr* expression, Plan* plan) {
            found = true;
            visit(expression, plan);
        });
    }
}

Source& source_for(PlanState* node, const Bitmapset* wanted, SharedProjections* shared);

std::span<Source*> make_sources(std::span<PlanState* const> nodes, const Bitmapset* wanted,
                                SharedProjections* shared) {
    if (shared == nullptr && nodes.size() > 1)
        shared = make<SharedProjections>(CurrentMemoryContext);
    const std::span<Source*> sources = make_array<Source*>(nodes.size());
    std::ranges::transform(nodes, sources.begin(),
                           [&](PlanState* node) { return &source_for(node, wanted, shared); });
    return sources;
}

// Partitions, children of a table, or the branches of UNION ALL. The node chooses which comes next,
// so it still prunes them, and shares them out among workers.
class AppendSource final : public NodeSource {
  public:
    AppendSource(AppendState* append, const Bitmapset* wanted, SharedProjections* shared)
        : NodeSource(&append->ps),
          append_(append),
          children_(make_sources({append->appendplans, static_cast<size_t>(append->as_nplans)},
                                 wanted, shared)) {}

    void visit_slow_expressions(VisitSlow visit) const override {
        visit_first_slow_child(children_, visit);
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

// TimescaleDB's ChunkAppend. Each process reads all children that the node has kept, in their
// order.
class ChunkSource final : public ProjectingSource {
  public:
    ChunkSource(CustomScanState* scan, Projection& projection)
        : ProjectingSource(&scan->ss.ps, projection), scan_(scan), children_(make_children()) {}

    void visit_slow_expressions(VisitSlow visit) const override {
        visit_first_slow_child(children_, visit);
        ProjectingSource::visit_slow_expressions(visit);
    }

  private:
    std::span<Source*> make_children() const {
        return make_sources(items_of<PlanState>(scan_->custom_ps), all_columns(), nullptr);
    }

    Batch read_input() override {
        // In a worker, the node starts its children only once it has heard from the leader.
        if (children_.empty() && scan_->custom_ps != NIL)
            children_ = in_context(node()->state->es_query_cxt, [&] { return make_children(); });
        for (; current_ < children_.size(); ++current_) {
            if (const Batch batch = children_[current_]->next(); !batch.rows.empty()) return batch;
        }
        current_ = 0;
        return {};
    }

    CustomScanState* scan_;
    std::span<Source*> children_;
    size_t current_ = 0;
};

// A subquery that the planner could not flatten, such as a view with security_barrier; or a Result,
// which may have a condition that is tested once.
class SubplanSource final : public ProjectingSource {
  public:
    SubplanSource(PlanState* node, PlanState* input, Projection& projection,
                  SharedProjections* shared)
        : ProjectingSource(node, projection), input_(source_for(input, all_columns(), shared)) {}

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
    if (IsA(plan, Append) || IsA(plan, SubqueryScan) || IsA(plan, Result) ||
        is_plain_chunk_append(plan)) {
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

Source& source_for(PlanState* node, const Bitmapset* wanted, SharedProjections* shared) {
    CHECK_FOR_INTERRUPTS();
    MemoryContext context = CurrentMemoryContext;
    const Leaves leaves = leaves_of(node->plan);
    if (leaves.table_scans || leaves.below_expressions) {
        if (Source* heap = make_heap_source(node, wanted, shared)) return *heap;
        // Foreign tables may be read side by side, which only the node itself can do.
        if (IsA(node, AppendState) && castNode(AppendState, node)->as_nasyncplans == 0) {
            return *make<AppendSource>(context, castNode(AppendState, node), wanted, shared);
        }
        if (is_plain_chunk_append(node->plan)) {
            auto* scan = castNode(CustomScanState, node);
            if (Projection* projection =
                    Projection::of(node, scan->ss.ss_ScanTupleSlot->tts_tupleDescriptor, wanted))
                return *make<ChunkSource>(context, scan, *projection);
        }
        if (PlanState* input = sole_input_of(node)) {
            if (Projection* projection = Projection::of(node, ExecGetResultType(input), wanted))
                return *make<SubplanSource>(context, node, input, *projection, shared);
        }
    }
    return *make<RowSource>(context, node, wanted);
}

}  // namespace

Source& make_source(PlanState* node, const Bitmapset* wanted, bool by_pages) {
    // When EvalPlanQual rechecks an updated row, a scan may have to return that row instead of its
    // own.
    if (by_pages && node->state->es_epq_active == nullptr) return source_for(node, wanted, nullptr);
    return *make<RowSource>(CurrentMemoryContext, node, wanted);
}

bool has_only_table_scans(Plan* plan) {
    return !leaves_of(plan).others;
}

}  // namespace multiselect
