#include "pg/batch/grouping/aggregation.h"

#include "pg/aggregates/executor_node.h"

namespace multiselect {
namespace {

const Bitmapset* input_columns_of(const Agg* plan) {
    Bitmapset* columns =
        add_columns_of(plan->plan.targetlist, add_columns_of(plan->plan.qual, nullptr));
    for (int i = 0; i < plan->numCols; ++i) columns = bms_add_member(columns, plan->grpColIdx[i]);
    return columns;
}

}  // namespace

Aggregation::Aggregation(AggState* node, PlanState* visible_node, BatchOptions options,
                         bool may_repeat)
    : node_(node),
      visible_node_(visible_node),
      may_repeat_(may_repeat),
      input_columns_(input_columns_of(castNode(Agg, node->ss.ps.plan))),
      input_(make_source(outerPlanState(node), input_columns_, !options.has_volatile_input)),
      program_(&node->ss.ps, node->tmpcontext, ExecGetResultType(outerPlanState(node))) {
    Compiler compiler(program_, options.has_volatile_argument);
    // What is computed for all rows also serves the aggregates that take only some.
    for (const bool filtered : {false, true}) {
        for (int i = 0; i < node->numtrans; ++i) {
            if ((node->pertrans[i].aggref->aggfilter != nullptr) != filtered) continue;
            transitions_ = lappend(
                transitions_, make<Transition>(CurrentMemoryContext, program_, compiler, node, i));
        }
    }
    result_ = make<GroupResult>(CurrentMemoryContext, node, transitions_);
    slow_expressions_ = compiler.slow_expressions();
    const bool grouped = node->aggstrategy == AGG_HASHED;
    node->curaggcontext = grouped ? node->hashcontext : node->aggcontexts[0];
    if (!grouped) return;
    size_t most_state_bytes = 0;
    for (const Transition* transition : items_of<Transition>(transitions_))
        most_state_bytes += transition->most_state_bytes();
    groups_ = make<GroupTable>(CurrentMemoryContext, node, most_state_bytes);
    kept_columns_ = ExecStoreAllNullTuple(ExecInitExtraTupleSlot(
        node->ss.ps.state, ExecGetResultType(outerPlanState(node)), &TTSOpsVirtual));
    // As for HashAggregate, this says that the groups cannot be read again. Final functions may
    // then work in the collected values.
    node->hash_ever_spilled = !may_repeat;
}

void Aggregation::visit_slow_expressions(VisitSlow visit) const {
    Plan* own = node_->ss.ps.plan;
    Plan* input = outerPlan(own);
    input_.visit_slow_expressions(visit);
    if (groups_ != nullptr) {
        groups_->keys().visit_slow_columns([&](int number) {
            visit(list_nth_node(TargetEntry, input->targetlist, number - 1)->expr, input);
        });
    }
    for (Expr* expression : items_of<Expr>(slow_expressions_)) visit(expression, own);
    for (const Transition* transition : items_of<Transition>(transitions_)) {
        if (transition->is_slow()) visit(&transition->call()->xpr, own);
    }
}

// Returns those of the rows that have found a group.
Rows Aggregation::defer_others(const Batch& batch, const GroupStates* states) {
    if (deferred_ == nullptr) {
        deferred_ = in_context(node_->ss.ps.state->es_query_cxt, [&] {
            return make<DeferredRows>(CurrentMemoryContext, node_->ss.ps.state,
                                      ExecGetResultType(outerPlanState(node_)), input_columns_);
        });
    }
    node_->hash_ever_spilled = true;
    return keep_rows(batch.rows, grouped_rows_.get(program_.memory()), [&](Row row) {
        if (states[row] == nullptr) deferred_->add(batch, row, groups_->hash_of(row));
        return states[row] != nullptr;
    });
}

void Aggregation::advance(const Batch& batch, Groups groups) {
    for (program_.start(batch); program_.has_pending_rows();) {
        program_.run_slice();
        for (Transition* transition : items_of<Transition>(transitions_))
            transition->advance({groups.states + program_.slice_start(), groups.is_one});
    }
}

void Aggregation::consume(Source& source) {
    GroupStates* states = states_.get(program_.memory());
    if (groups_ == nullptr) initialize_states(node_, node_->pergroups[0]);
    size_t filled = 0;
    for (Batch batch = source.next(Pace::kFull); !batch.rows.empty();
         batch = source.next(Pace::kFull)) {
        CHECK_FOR_INTERRUPTS();
        if (groups_ == nullptr) {
            while (filled <= batch.rows.back()) states[filled++] = node_->pergroups[0];
            advance(batch, {states, true});
            continue;
        }
        while (!batch.rows.empty()) {
            const auto [rows, all_found, is_one] = groups_->find_groups(batch, states);
            advance(batch.with_rows(all_found ? rows : defer_others(batch.with_rows(rows), states)),
                    {states, is_one});
            batch.rows = batch.rows.subspan(rows.size());
        }
    }
    ++scan_.passes;
    scan_.groups += groups_ != nullptr ? groups_->size() : 1;
    update_counters();
}

// The first pass reads the input, and each further one a tape of deferred rows.
bool Aggregation::start_next_pass() {
    if (scan_.passes == 0) {
        consume(input_);
    } else if (deferred_ != nullptr && deferred_->start_next_tape()) {
        groups_->clear();
        // A cursor's owner may have changed the time zone since the last pass.
        program_.memory().end_scan();
        consume(*deferred_);
    } else {
        return false;
    }
    next_group_ = groups_->first();
    return true;
}

TupleTableSlot* Aggregation::result_of(GroupTable::Group* group) {
    const NullableDatum* kept = groups_->columns_of(group);
    for (const AttrNumber number : groups_->kept_columns()) {
        kept_columns_->tts_values[number - 1] = kept->value;
        kept_columns_->tts_isnull[number - 1] = kept->isnull;
        ++kept;
    }
    return result_->of(groups_->states_of(group), kept_columns_);
}

TupleTableSlot* Aggregation::next_row() {
    while (!done_) {
        CHECK_FOR_INTERRUPTS();
        TupleTableSlot* row = nullptr;
        if (groups_ == nullptr && scan_.passes == 0) {
            consume(input_);
            row = result_->of(node_->pergroups[0], node_->ss.ss_ScanTupleSlot);
            update_counters();
        } else if (next_group_ != nullptr) {
            row = result_of(std::exchange(next_group_, next_group_->next));
        } else {
            done_ = groups_ == nullptr || !start_next_pass();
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
    if (deferred_ != nullptr) deferred_->clear();
    if (ExecutorNode* ours = ExecutorNode::find(&node_->ss.ps)) ours->give_memory_back();
    if (groups_ != nullptr && node_->hash_ever_spilled) groups_->clear();
}

void Aggregation::update_counters() {
    if (visible_node_->instrument == nullptr) return;
    size_t memory = MemoryContextMemAllocated(node_->curaggcontext->ecxt_per_tuple_memory, true);
    size_t disk = deferred_ != nullptr ? deferred_->bytes_on_disk() : 0;
    if (ExecutorNode* ours = ExecutorNode::find(&node_->ss.ps)) {
        memory += ours->budget().used();
        disk += ours->budget().bytes_spilled() - spilled_before_scan_;
    }
    most_.raise_to({scan_.groups, scan_.passes, memory, disk});
}

void Aggregation::rescan(const Bitmapset* changed_parameters) {
    PlanState* input = outerPlanState(node_);
    done_ = false;
    // The executor has done this for the visible node. Functions in the output may have callbacks.
    ReScanExprContext(node_->ss.ps.ps_ExprContext);
    const bool same_input =
        input->chgParam == nullptr &&
        !bms_overlap(changed_parameters, castNode(Agg, node_->ss.ps.plan)->aggParams);
    if (groups_ != nullptr && scan_.passes > 0 && same_input && !node_->hash_ever_spilled) {
        next_group_ = groups_->first();
        return;
    }

    // The executor gives no warning of rescans in a subquery or a nested loop, but one comes first.
    may_repeat_ = true;
    // In this order, as our states refer to files that go when the input is rescanned.
    if (groups_ != nullptr) {
        groups_->clear();
        node_->hash_ever_spilled = false;
    } else {
        ReScanExprContext(node_->curaggcontext);
    }
    if (deferred_ != nullptr) deferred_->clear();
    program_.memory().end_scan();
    if (ExecutorNode* ours = ExecutorNode::find(&node_->ss.ps))
        spilled_before_scan_ = ours->budget().bytes_spilled();
    next_group_ = nullptr;
    scan_ = {};
    if (input->chgParam == nullptr) ExecReScan(input);
}

void Aggregation::end() {
    result_->forget();
    if (deferred_ != nullptr) deferred_->clear();
}

}  // namespace multiselect
