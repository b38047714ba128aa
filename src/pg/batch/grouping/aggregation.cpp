#include "pg/batch/grouping/aggregation.h"

#include "pg/aggregates/executor_node.h"
#include "pg/batch/prefetch_queue.h"

namespace multiselect {
namespace {

const Bitmapset* input_columns_of(const AggState* node) {
    const Plan* plan = node->ss.ps.plan;
    Bitmapset* columns = add_columns_of(plan->targetlist, add_columns_of(plan->qual, nullptr));
    for (int i = 0; i < node->num_hashes; ++i)
        columns = bms_add_members(columns, node->phases[0].grouped_cols[i]);
    return columns;
}

}  // namespace

Aggregation::Aggregation(AggState* node, PlanState* visible_node, BatchOptions options,
                         bool may_repeat)
    : node_(node),
      visible_node_(visible_node),
      input_columns_(input_columns_of(node)),
      input_(make_source(outerPlanState(node), input_columns_, !options.has_volatile_input)),
      program_(&node->ss.ps, node->tmpcontext, ExecGetResultType(outerPlanState(node))),
      accumulators_(make_array<Accumulator*>(static_cast<size_t>(node->numtrans))) {
    Compiler compiler(program_, options.has_volatile_argument);
    // Compile the aggregates without a FILTER first. Their steps run for all rows, so an aggregate
    // with a FILTER can reuse them, whereas the reverse is not possible.
    for (const bool filtered : {false, true}) {
        for (int i = 0; i < node->numtrans; ++i) {
            if ((node->pertrans[i].aggref->aggfilter != nullptr) != filtered) continue;
            accumulators_[static_cast<size_t>(i)] = &make_accumulator(program_, compiler, node, i);
        }
    }
    result_ = make<GroupResult>(CurrentMemoryContext, node, accumulators_);
    slow_expressions_ = compiler.slow_expressions();
    const bool grouped = node->aggstrategy == AGG_HASHED;
    node->curaggcontext = grouped ? node->hashcontext : node->aggcontexts[0];
    if (!grouped) return;
    grouping_ = make<Grouping>(CurrentMemoryContext, node, accumulators_, input_columns_,
                               program_.memory());
    // As in HashAggregate, hash_ever_spilled means that a rescan cannot reuse the groups. We also
    // set it if we expect no rescan, because our final functions may then overwrite the collected
    // values instead of copying them (ExecutorNode::finalizes_once).
    node->hash_ever_spilled = !may_repeat;
}

void Aggregation::visit_slow_expressions(VisitSlow visit) const {
    Plan* own = node_->ss.ps.plan;
    Plan* input = outerPlan(own);
    input_.visit_slow_expressions(visit);
    if (grouping_ != nullptr) {
        grouping_->visit_slow_keys([&](int number) {
            visit(list_nth_node(TargetEntry, input->targetlist, number - 1)->expr, input);
        });
    }
    for (Expr* expression : items_of<Expr>(slow_expressions_)) visit(expression, own);
    for (const Accumulator* accumulator : accumulators_) {
        if (accumulator->is_slow()) visit(&accumulator->transition().call()->xpr, own);
    }
}

void Aggregation::advance(const Batch& batch, std::span<const Groups> sets) {
    for (program_.start(batch); program_.has_pending_rows();) {
        program_.run_slice();
        for (const Groups groups : sets) {
            for (Accumulator* accumulator : accumulators_) {
                prefetch_queue.issue_some();
                accumulator->advance({groups.states + program_.slice_start(), groups.is_one});
            }
        }
    }
}

void Aggregation::consume(Source& source) {
    const auto advance_sets = [&](const Batch& rows, std::span<const Groups> sets) {
        advance(rows, sets);
    };
    size_t filled = 0;
    for (Batch batch = source.next(Pace::kFull); !batch.rows.empty();
         batch = source.next(Pace::kFull)) {
        CHECK_FOR_INTERRUPTS();
        if (grouping_ != nullptr) {
            grouping_->add(batch, advance_sets);
            continue;
        }
        GroupStates* states = only_states_.get(program_.memory());
        while (filled <= batch.rows.back()) states[filled++] = node_->pergroups[0];
        advance(batch, std::array{Groups{states, true}});
    }
    ++scan_.passes;
    scan_.groups += grouping_ != nullptr ? grouping_->size() : 1;
    update_counters();
}

// Fills the hash tables for the next pass, and returns false if no rows are left. The first pass
// reads the input, and each later pass reads one tape of deferred rows (deferred_rows.h).
bool Aggregation::start_next_pass() {
    if (scan_.passes == 0) {
        grouping_->start_input();
        consume(input_);
    } else if (Source* deferred = grouping_->start_next_pass()) {
        // A cursor's owner may have changed the time zone between two fetches. Ending the scan
        // makes the Program evaluate its constants again, and update what it prepared from them.
        program_.memory().end_scan();
        consume(*deferred);
    } else {
        return false;
    }
    grouping_->rewind();
    return true;
}

TupleTableSlot* Aggregation::next_row() {
    while (!done_) {
        CHECK_FOR_INTERRUPTS();
        TupleTableSlot* row = nullptr;
        if (grouping_ == nullptr && scan_.passes == 0) {
            std::ranges::transform(accumulators_, node_->pergroups[0], &Accumulator::start);
            consume(input_);
            row = result_->of(node_->pergroups[0], node_->ss.ss_ScanTupleSlot);
            update_counters();
        } else if (const auto group =
                       grouping_ != nullptr ? grouping_->next_group() : std::nullopt) {
            row = result_->of(group->states, group->columns);
        } else {
            done_ = grouping_ == nullptr || !start_next_pass();
            if (done_) finish_scan();
            continue;
        }
        if (row != nullptr) return row;
        InstrCountFiltered1(visible_node_, 1);
    }
    return nullptr;
}

void Aggregation::finish_scan() {
    update_counters();
    result_->forget();
    program_.memory().end_scan();
    if (grouping_ != nullptr) grouping_->clear_deferred_rows();
    if (ExecutorNode* ours = ExecutorNode::find(&node_->ss.ps)) ours->give_memory_back();
    if (grouping_ != nullptr && node_->hash_ever_spilled) grouping_->clear_groups();
}

void Aggregation::update_counters() {
    if (visible_node_->instrument == nullptr) return;
    size_t memory = MemoryContextMemAllocated(node_->curaggcontext->ecxt_per_tuple_memory, true);
    size_t disk = grouping_ != nullptr ? grouping_->bytes_on_disk() : 0;
    if (ExecutorNode* ours = ExecutorNode::find(&node_->ss.ps)) {
        memory += ours->budget().used();
        disk += ours->budget().bytes_spilled() - spilled_before_scan_;
    }
    most_.raise_to({scan_.groups, scan_.passes, memory, disk});
}

void Aggregation::rescan(const Bitmapset* changed_parameters) {
    PlanState* input = outerPlanState(node_);
    done_ = false;
    // ExecReScan has reset the visible node's ExprContext, but does not know of the hidden node's.
    // Functions in the target list may have registered shutdown callbacks there.
    ReScanExprContext(node_->ss.ps.ps_ExprContext);
    const bool same_input =
        input->chgParam == nullptr &&
        !bms_overlap(changed_parameters, castNode(Agg, node_->ss.ps.plan)->aggParams);
    if (grouping_ != nullptr && scan_.passes > 0 && same_input && !node_->hash_ever_spilled) {
        grouping_->rewind();
        return;
    }

    // EXEC_FLAG_REWIND tells a node to expect rescans, but the executor does not pass that flag to
    // a correlated subquery, or to the inner side of a nested loop that has parameters. If our own
    // part of such a plan uses no parameter, the constructor got may_repeat = false, although the
    // groups could serve every iteration.
    //
    // So we take any rescan as a sign that more will follow, and clear hash_ever_spilled below,
    // which keeps the next scan's groups. This is early enough, because ExecScanSubPlan and
    // ExecNestLoop call ExecReScan before the first iteration too. It is safe, because we clear
    // hash_ever_spilled only after freeing the old groups. Groups whose values a final function may
    // have overwritten are thus never returned again; an unexpected rescan just rereads the input.
    //
    // Free the transition states before rescanning the input. In a partial aggregate, our states
    // refer to spill files that the input's rescan closes (ExecutorNode::watch_for_rescan).
    if (grouping_ != nullptr) {
        grouping_->clear_groups();
        grouping_->clear_deferred_rows();
        node_->hash_ever_spilled = false;
    } else {
        ReScanExprContext(node_->curaggcontext);
    }
    program_.memory().end_scan();
    if (ExecutorNode* ours = ExecutorNode::find(&node_->ss.ps))
        spilled_before_scan_ = ours->budget().bytes_spilled();
    scan_ = {};
    if (input->chgParam == nullptr) ExecReScan(input);
}

void Aggregation::end() {
    result_->forget();
    if (grouping_ != nullptr) grouping_->clear_deferred_rows();
}

}  // namespace multiselect
