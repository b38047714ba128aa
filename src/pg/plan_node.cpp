#include "pg/plan_node.h"

#include "pg/own_objects.h"

extern "C" {
#include <access/parallel.h>
#include <executor/executor.h>
}

namespace multiselect {
namespace {

// The nodes of all running queries of this process.
PlanNode* live_nodes = nullptr;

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

PlanNode& PlanNode::of(FunctionCallInfo fcinfo) {
    if (AggCheckCallContext(fcinfo, nullptr) == 0) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("multiselect support function called in non-aggregate context"));
    }
    auto* state = reinterpret_cast<PlanState*>(fcinfo->context);
    for (PlanNode* node = live_nodes; node != nullptr; node = node->next_) {
        if (node->state_ == state) return *node;
    }
    check_aggregates(state);
    return *make<PlanNode>(state->state->es_query_cxt, state);
}

SpillFile& PlanNode::kept_file(const wire::FileName& name) {
    for (const PlanNode* node = live_nodes; node != nullptr; node = node->next_) {
        for (const Pool* pool : items_of<Pool>(node->pools_)) {
            if (SpillFile* file = pool->own_file(name)) return *file;
        }
    }
    report_corrupt_values();
}

PlanNode::PlanNode(PlanState* state)
    : state_(state),
      context_(state->state->es_query_cxt),
      memory_(is_hashed(state) ? get_hash_memory_limit() : work_mem * tuning::kKiB),
      budget_(context_, static_cast<size_t>(static_cast<double>(memory_) * tuning::kCollectShare)) {
    // AggRegisterCallback is not for windows, and fires too early for partial states. An expression
    // context of our own shuts down when the executor ends, and like it, not after an error.
    RegisterExprContextCallback(CreateExprContext(state->state), shut_down, PointerGetDatum(this));
    on_delete_.func = unlink;
    on_delete_.arg = this;
    MemoryContextRegisterResetCallback(context_, &on_delete_);
    next_ = std::exchange(live_nodes, this);
}

void PlanNode::shut_down(Datum node) {
    const List* pools = reinterpret_cast<PlanNode*>(DatumGetPointer(node))->pools_;
    for (Pool* pool : items_of<Pool>(pools)) pool->shut_down();
}

void PlanNode::unlink(void* node) {
    PlanNode** link = &live_nodes;
    while (*link != node) link = &(*link)->next_;
    *link = (*link)->next_;
}

bool PlanNode::is_partial() const {
    return !is_window() && DO_AGGSPLIT_SERIALIZE(castNode(AggState, state_)->aggsplit);
}

bool PlanNode::finalizes_once() const {
    return !is_window() && !is_hashed(state_);
}

Backing PlanNode::backing(wire::Layout layout) const {
    if (is_partial()) {
        // Only the plan that the leader sent has its shared area; not a query that a function runs.
        const bool sends_to_leader = IsParallelWorker() && state_->state->es_query_dsa != nullptr;
        return sends_to_leader ? Backing::kLeadersFile : Backing::kKeptFile;
    }
    // Records are several times larger and are read twice, and a tuplestore moves 8 kB at a time.
    const bool shared = is_hashed(state_) || layout == wire::Layout::kRecords;
    return shared ? Backing::kSharedFile : Backing::kTuplestores;
}

void PlanNode::add_pool(Pool& pool) {
    pools_ = in_context(context_, [&] { return lappend(pools_, &pool); });
}

void PlanNode::watch_for_rescan() {
    if (std::exchange(watching_, true)) return;
    RegisterExprContextCallback(state_->ps_ExprContext, on_output_reset, PointerGetDatum(this));
}

// After a rescan the plan above has dropped our rows, and the files that they refer to would pile
// up. This also runs between sorted groups, which we cannot tell from a rescan that comes early and
// changes no parameter.
void PlanNode::on_output_reset(Datum argument) {
    auto& node = *reinterpret_cast<PlanNode*>(DatumGetPointer(argument));
    node.watching_ = false;
    const AggState* state = castNode(AggState, node.state_);
    if (state->aggstrategy == AGG_SORTED && !state->agg_done && state->ss.ps.chgParam == nullptr)
        return;
    for (Pool* pool : items_of<Pool>(node.pools_)) pool->forget_partial_states();
}

size_t PlanNode::selection_memory() const {
    return std::max(memory_ - std::min(memory_, budget_.used()), tuning::kLeastSelectionMemory);
}

std::span<std::byte> PlanNode::borrow_workspace(size_t size) {
    const size_t held = workspace_.memory().size();
    if (size > held || held > 2 * size + tuning::kLeastArena) {
        workspace_.release();
        // A little more, as the next group is likely to be about as large.
        workspace_ = LargeAllocation(size + std::min(size / 8, tuning::kMiB), context_);
    }
    return workspace_.memory().first(size);
}

// What fits beside a full budget stays for the next group, whose pages are then mapped already.
void PlanNode::return_workspace() {
    const auto spare =
        static_cast<size_t>(static_cast<double>(memory_) * (1 - tuning::kCollectShare));
    if (workspace_.memory().size() > std::max(spare, tuning::kLeastSelectionMemory)) {
        workspace_.release();
    }
}

MemoryContext PlanNode::record_context() {
    if (record_context_ == nullptr) {
        // Unlike the usual kind of context, this one does not round sizes up to powers of two.
        record_context_ =
            GenerationContextCreate(context_, "multiselect records", 0, ALLOCSET_DEFAULT_INITSIZE,
                                    2 * tuning::kLargestSegment);
    }
    return record_context_;
}

}  // namespace multiselect
