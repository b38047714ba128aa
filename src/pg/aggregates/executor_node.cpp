#include "pg/aggregates/executor_node.h"

#include "pg/aggregates/own_objects.h"

extern "C" {
#include <access/parallel.h>
#include <executor/executor.h>
}

namespace multiselect {
namespace {

// The nodes of all running queries of this process.
ExecutorNode* live_nodes = nullptr;

bool is_hashed(const PlanState* state) {
    if (!IsA(state, AggState)) return false;
    const AggStrategy strategy = reinterpret_cast<const AggState*>(state)->aggstrategy;
    return strategy == AGG_HASHED || strategy == AGG_MIXED;
}

void check_aggregates(PlanState* state) {
    if (IsA(state, AggState)) {
        for (const Aggref* call : items_of<Aggref>(castNode(AggState, state)->aggs)) {
            refuse_mixed_aggregate(call->aggfnoid);
        }
        return;
    }
    for (const auto* call : items_of<WindowFuncExprState>(castNode(WindowAggState, state)->funcs)) {
        if (call->wfunc->winagg) refuse_mixed_aggregate(call->wfunc->winfnoid);
    }
}

}  // namespace

ExecutorNode& ExecutorNode::of(FunctionCallInfo fcinfo) {
    if (AggCheckCallContext(fcinfo, nullptr) == 0) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("multiselect support function called in non-aggregate context"));
    }
    auto* state = reinterpret_cast<PlanState*>(fcinfo->context);
    for (ExecutorNode* node = live_nodes; node != nullptr; node = node->next_) {
        if (node->state_ == state) return *node;
    }
    check_aggregates(state);
    return *make<ExecutorNode>(state->state->es_query_cxt, state);
}

SpillFile& ExecutorNode::kept_file(const FileName& name) {
    for (const ExecutorNode* node = live_nodes; node != nullptr; node = node->next_) {
        for (const CollectionStore* store : items_of<CollectionStore>(node->stores_)) {
            if (SpillFile* file = store->own_file(name)) return *file;
        }
    }
    report_corrupt_values();
}

ExecutorNode::ExecutorNode(PlanState* state)
    : state_(state),
      context_(state->state->es_query_cxt),
      memory_(is_hashed(state) ? get_hash_memory_limit() : work_mem * tuning::kKiB),
      budget_(context_, static_cast<size_t>(static_cast<double>(memory_) * tuning::kCollectShare)),
      workspace_(context_) {
    // Files must be closed when the query ends. AggRegisterCallback refuses windows, and fires
    // after each group, when a partial state may still refer to its file. So we make an expression
    // context of our own, whose callbacks FreeExecutorState runs. After an error, the resource
    // owner closes the files instead.
    RegisterExprContextCallback(CreateExprContext(state->state), shut_down, PointerGetDatum(this));
    on_delete_.func = unlink;
    on_delete_.arg = this;
    MemoryContextRegisterResetCallback(context_, &on_delete_);
    next_ = std::exchange(live_nodes, this);
}

void ExecutorNode::shut_down(Datum node) {
    const List* pools = reinterpret_cast<ExecutorNode*>(DatumGetPointer(node))->stores_;
    for (CollectionStore* store : items_of<CollectionStore>(pools)) store->shut_down();
}

void ExecutorNode::unlink(void* node) {
    ExecutorNode** link = &live_nodes;
    while (*link != node) link = &(*link)->next_;
    *link = (*link)->next_;
}

bool ExecutorNode::is_partial() const {
    return !is_window() && DO_AGGSPLIT_SERIALIZE(castNode(AggState, state_)->aggsplit);
}

bool ExecutorNode::finalizes_once() const {
    return !is_window() && !is_hashed(state_);
}

Backing ExecutorNode::backing(Layout layout) const {
    if (is_partial()) {
        // A worker also runs the queries of functions that it calls, whose rows stay in the worker.
        // ParallelQueryMain sets es_query_dsa only for the plan that the leader sent.
        const bool sends_to_leader = IsParallelWorker() && state_->state->es_query_dsa != nullptr;
        return sends_to_leader ? Backing::kLeadersFile : Backing::kKeptFile;
    }
    // Records are several times larger and are read twice, and a tuplestore moves 8 kB at a time.
    const bool shared = is_hashed(state_) || layout == Layout::kRecords;
    return shared ? Backing::kSharedFile : Backing::kTuplestores;
}

void ExecutorNode::add_store(CollectionStore& store) {
    stores_ = in_context(context_, [&] { return lappend(stores_, &store); });
}

void ExecutorNode::watch_for_rescan() {
    if (std::exchange(watching_, true)) return;
    RegisterExprContextCallback(state_->ps_ExprContext, on_output_reset, PointerGetDatum(this));
}

// After a rescan the plan above has dropped our rows, and the files that they refer to would pile
// up. We learn of it because ExecReScan runs the callbacks of the node's output context. But so
// does agg_retrieve_direct before each sorted group, when earlier rows are still in use. A sorted
// node is therefore taken to be rescanned only if it had finished, or if a parameter has changed.
void ExecutorNode::on_output_reset(Datum argument) {
    auto& node = *reinterpret_cast<ExecutorNode*>(DatumGetPointer(argument));
    node.watching_ = false;
    const AggState* state = castNode(AggState, node.state_);
    if (state->aggstrategy == AGG_SORTED && !state->agg_done && state->ss.ps.chgParam == nullptr)
        return;
    for (CollectionStore* store : items_of<CollectionStore>(node.stores_))
        store->forget_partial_states();
}

}  // namespace multiselect
