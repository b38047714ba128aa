#include "pg/aggregates/gather_files.h"

#include "pg/aggregates/own_objects.h"
#include "pg/aggregates/plan_tree.h"
#include "pg/storage/handover.h"

extern "C" {
#include <access/parallel.h>
#include <access/xact.h>
#include <executor/execParallel.h>
#include <executor/executor.h>
#include <nodes/nodeFuncs.h>
}

namespace multiselect {
namespace {

// A Gather or Gather Merge of a running query, which receives our partial states.
struct RunningGather {
    PlanState* node;
    uint32 set;
    List* tablespaces;  // noted beforehand, as an abort cannot read the catalogs
    int transaction_level;
    bool watched;
};

// A stack, as a function may run a query within another.
List* running_gathers = NIL;
bool some_unwatched = false;

// Both sides know the plan below the Gather, and its nodes are numbered from 0.
uint32 set_of(const Plan* workers_plan) {
    return static_cast<uint32>(workers_plan->plan_node_id) + 1;
}

// Two running queries may have the same number for a set. Then the outer one removes it.
void remove_files(const RunningGather* gather) {
    for (const RunningGather* outer : items_of<RunningGather>(running_gathers)) {
        if (outer == gather) return remove_handover_set(gather->set, gather->tablespaces);
        if (outer->set == gather->set && equal(outer->tablespaces, gather->tablespaces)) return;
    }
}

void on_rescan(Datum argument) {
    const auto* node = reinterpret_cast<PlanState*>(DatumGetPointer(argument));
    for (RunningGather* gather : items_of<RunningGather>(running_gathers)) {
        if (gather->node != node) continue;
        // Workers may still be writing. The rescan is about to wait for them in the same way.
        ParallelExecutorInfo* workers = IsA(node, GatherState)
                                            ? castNode(GatherState, node)->pei
                                            : castNode(GatherMergeState, node)->pei;
        if (workers != nullptr) ExecParallelFinish(workers);
        remove_files(gather);
        gather->watched = false;
        some_unwatched = true;
    }
}

bool sends_our_states(Plan* workers_plan) {
    bool found = false;
    for_each_topmost_agg(workers_plan, [&](const Agg* agg) {
        if (!DO_AGGSPLIT_SERIALIZE(agg->aggsplit)) return;
        for (const TargetEntry* column : items_of<TargetEntry>(agg->plan.targetlist)) {
            found = found || (IsA(column->expr, Aggref) &&
                              is_own_aggregate(castNode(Aggref, column->expr)->aggfnoid));
        }
    });
    return found;
}

bool push_gathers(PlanState* node, void* /*context*/) {
    const bool gathers = IsA(node, GatherState) || IsA(node, GatherMergeState);
    if (gathers && sends_our_states(outerPlan(node->plan))) {
        const List* tablespaces = handover_tablespaces();
        in_context(TopMemoryContext, [&] {
            running_gathers = lappend(
                running_gathers,
                make<RunningGather>(
                    TopMemoryContext,
                    RunningGather{node, set_of(outerPlan(node->plan)), list_copy(tablespaces),
                                  GetCurrentTransactionNestLevel(), false}));
        });
        some_unwatched = true;
    }
    return planstate_tree_walker(node, as_walker(push_gathers), nullptr);
}

RunningGather* innermost_gather() {
    return running_gathers == NIL ? nullptr : static_cast<RunningGather*>(llast(running_gathers));
}

void pop_gather() {
    RunningGather* gather = innermost_gather();
    remove_files(gather);
    running_gathers = list_delete_last(running_gathers);
    list_free(gather->tablespaces);
    pfree(gather);
}

// No worker can still be writing: AbortTransaction and AbortSubTransaction wait for them to exit
// before they run their callbacks.
void pop_aborted_gathers() {
    while (innermost_gather() != nullptr &&
           innermost_gather()->transaction_level >= GetCurrentTransactionNestLevel()) {
        pop_gather();
    }
}

void after_transaction(XactEvent event, void* /*argument*/) {
    if (event == XACT_EVENT_ABORT) pop_aborted_gathers();
}

void after_subtransaction(SubXactEvent event, SubTransactionId /*own*/, SubTransactionId /*parent*/,
                          void* /*argument*/) {
    if (event == SUBXACT_EVENT_ABORT_SUB) pop_aborted_gathers();
}

}  // namespace

// ExecutePlan starts workers only for a plan that it runs to the end in one call, so no row refers
// to their files afterwards.
void run_then_remove_gather_files(const QueryDesc* query, Callback<> run) {
    const int outer_gathers = list_length(running_gathers);
    if (query->plannedstmt->parallelModeNeeded) push_gathers(query->planstate, nullptr);
    run();
    while (list_length(running_gathers) > outer_gathers) pop_gather();
}

void remove_gather_files_on_abort() {
    RegisterXactCallback(after_transaction, nullptr);
    RegisterSubXactCallback(after_subtransaction, nullptr);
}

// A worker may also run both halves of an aggregate itself, in its plan or in a function's query.
uint32 handover_set_for(const PlanState* partial_aggregate) {
    if (!IsParallelWorker()) return 0;
    Plan* top = partial_aggregate->state->es_plannedstmt->planTree;
    uint32 set = 0;
    for_each_topmost_agg(top, [&](const Agg* agg) {
        if (agg->plan.plan_node_id == partial_aggregate->plan->plan_node_id) set = set_of(top);
    });
    return set;
}

// The executor forgets a callback when it runs it, and it cannot be registered again meanwhile.
void watch_gathers_for_rescan() {
    if (!std::exchange(some_unwatched, false)) return;
    for (RunningGather* gather : items_of<RunningGather>(running_gathers)) {
        if (!std::exchange(gather->watched, true))
            on_next_rescan(gather->node, on_rescan, gather->node);
    }
}

}  // namespace multiselect
