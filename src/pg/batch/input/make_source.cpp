#include "pg/batch/input/make_source.h"

#include "pg/batch/input/heap/table_scan.h"
#include "pg/batch/input/join/lookup_join.h"
#include "pg/batch/input/node_kind.h"
#include "pg/batch/source/row_source.h"

namespace multiselect {
namespace {

// Visits the slow expressions of only the first child that has any, because the other partitions
// would repeat the same expressions.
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

// Stops all children, beginning with `current`, which may be in the middle of its scan. The
// children may share one Projection, and stopping any of them can free the ScanMemory that
// `current` is still using.
void stop_all(std::span<Source* const> children, size_t current, NextReader reader) {
    if (current < children.size()) children[current]->stop(reader);
    for (Source* child : children) child->stop(reader);
}

std::span<Source*> make_sources(std::span<PlanState* const> nodes, const Bitmapset* wanted,
                                SharedProjections* shared) {
    if (shared == nullptr && nodes.size() > 1)
        shared = make<SharedProjections>(CurrentMemoryContext);
    const std::span<Source*> sources = make_array<Source*>(nodes.size());
    std::ranges::transform(nodes, sources.begin(),
                           [&](PlanState* node) { return &source_for(node, wanted, shared); });
    return sources;
}

// Stands in for an Append over partitions, inheritance children or the branches of a UNION ALL. The
// node's own choose_next_subplan() picks each child, so run-time pruning and the distribution of
// children among parallel workers still work.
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

    void stop(NextReader reader) override {
        stop_all(children_, static_cast<size_t>(append_->as_whichplan), reader);
    }

  private:
    Batch produce(Pace pace) override {
        if (!append_->as_begun) {
            if (children_.empty() || !append_->choose_next_subplan(append_)) return {};
            append_->as_begun = true;
        }
        while (true) {
            const Batch batch = children_[static_cast<size_t>(append_->as_whichplan)]->next(pace);
            if (!batch.rows.empty() || !append_->choose_next_subplan(append_)) return batch;
        }
    }

    AppendState* append_;
    std::span<Source*> children_;
};

// Stands in for TimescaleDB's ChunkAppend (see is_plain_chunk_append()). Each process reads, in
// order, all children that the node has kept at executor startup.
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

    Batch read_input(Pace pace) override {
        // In a parallel worker, ChunkAppend initializes its children only once it has the leader's
        // shared state, which is after our constructor has run.
        if (children_.empty() && scan_->custom_ps != NIL)
            children_ = in_context(node()->state->es_query_cxt, [&] { return make_children(); });
        for (; current_ < children_.size(); ++current_) {
            if (const Batch batch = children_[current_]->next(pace); !batch.rows.empty())
                return batch;
        }
        current_ = 0;
        return {};
    }

    void stop_input(NextReader reader) override {
        stop_all(children_, std::exchange(current_, 0), reader);
    }

    CustomScanState* scan_;
    std::span<Source*> children_;
    size_t current_ = 0;
};

// Stands in for a Subquery Scan or a Result; it has nothing to do with SubPlan expressions. A
// Subquery Scan remains where the planner could not flatten a subquery, such as a security_barrier
// view. A Result may have a One-Time Filter, which is tested once for each scan.
class SubqueryOrResultSource final : public ProjectingSource {
  public:
    SubqueryOrResultSource(PlanState* node, PlanState* input, Projection& projection,
                           SharedProjections* shared)
        : ProjectingSource(node, projection), input_(source_for(input, all_columns(), shared)) {}

    void visit_slow_expressions(VisitSlow visit) const override {
        input_.visit_slow_expressions(visit);
        ProjectingSource::visit_slow_expressions(visit);
    }

  private:
    Batch read_input(Pace pace) override {
        if (IsA(node(), ResultState)) {
            auto* result = castNode(ResultState, node());
            if (std::exchange(result->rs_checkqual, false)) {
                result->rs_done = !ExecQual(result->resconstantqual, node()->ps_ExprContext);
            }
            if (result->rs_done) return {};
        }
        return input_.next(pace);
    }

    void stop_input(NextReader reader) override { input_.stop(reader); }

    Source& input_;
};

// Returns a Source that stands in for `node`, or null if the node must be read row by row after
// all.
Source* stand_in_for(PlanState* node, const Bitmapset* wanted, SharedProjections* shared) {
    MemoryContext context = CurrentMemoryContext;
    switch (kind_of(node->plan)) {
        case NodeKind::kTableScan:
            return make_table_scan(reinterpret_cast<ScanState*>(node), wanted, shared);
        case NodeKind::kAppend:
            return make<AppendSource>(context, castNode(AppendState, node), wanted, shared);
        case NodeKind::kChunkAppend: {
            auto* scan = castNode(CustomScanState, node);
            Projection* projection =
                Projection::of({node, scan->ss.ss_ScanTupleSlot->tts_tupleDescriptor, wanted});
            return projection != nullptr ? make<ChunkSource>(context, scan, *projection) : nullptr;
        }
        case NodeKind::kProjection: {
            PlanState* input = IsA(node, SubqueryScanState)
                                   ? castNode(SubqueryScanState, node)->subplan
                                   : outerPlanState(node);
            Projection* projection = Projection::of({node, ExecGetResultType(input), wanted});
            return projection != nullptr
                       ? make<SubqueryOrResultSource>(context, node, input, *projection, shared)
                       : nullptr;
        }
        case NodeKind::kLookupJoin:
            return make_lookup_join(castNode(HashJoinState, node), wanted, source_for, shared);
        default:
            return nullptr;
    }
}

Source& source_for(PlanState* node, const Bitmapset* wanted, SharedProjections* shared) {
    check_stack_depth();
    CHECK_FOR_INTERRUPTS();
    Source* source = gains_from_source(node->plan) ? stand_in_for(node, wanted, shared) : nullptr;
    return source != nullptr ? *source : *make<RowSource>(CurrentMemoryContext, node, wanted);
}

}  // namespace

Source& make_source(PlanState* node, const Bitmapset* wanted, bool may_stand_in) {
    // While EvalPlanQual rechecks a concurrently updated row, a scan may have to return that row
    // instead of reading its table. Only the server's own scan nodes do that.
    if (may_stand_in && node->state->es_epq_active == nullptr)
        return source_for(node, wanted, nullptr);
    return *make<RowSource>(CurrentMemoryContext, node, wanted);
}

}  // namespace multiselect
