#include "pg/aggregates/executor_node.h"

#include "pg/aggregates/gather_files.h"
#include "pg/aggregates/own_objects.h"
#include "pg/aggregates/plan_tree.h"
#include "pg/aggregates/state.h"

extern "C" {
#include <access/parallel.h>
#include <catalog/pg_type.h>
#include <executor/executor.h>
#include <executor/nodeAgg.h>
#include <utils/lsyscache.h>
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

ExecutorNode* ExecutorNode::find(const PlanState* state) {
    ExecutorNode* node = live_nodes;
    while (node != nullptr && node->state_ != state) node = node->next_;
    return node;
}

ExecutorNode& ExecutorNode::of(FunctionCallInfo fcinfo) {
    if (AggCheckCallContext(fcinfo, nullptr) == 0) {
        ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                errmsg("multiselect support function called in non-aggregate context"));
    }
    auto* state = reinterpret_cast<PlanState*>(fcinfo->context);
    if (ExecutorNode* node = find(state)) return *node;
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

// A group that turns from compact keys to records gets a second state.
size_t ExecutorNode::most_state_bytes(const Aggref* call) {
    const Oid type = getBaseType(list_nth_oid(call->aggargtypes, list_length(call->aggdirectargs)));
    const size_t states = type == NUMERICOID || type == INTERVALOID ? 2 : 1;
    return states * (sizeof(State) + Collection::spilled_header_bytes());
}

ExecutorNode::ExecutorNode(PlanState* state)
    : state_(state),
      context_(state->state->es_query_cxt),
      memory_(is_hashed(state) ? get_hash_memory_limit() : work_mem * tuning::kKiB),
      budget_(context_, static_cast<size_t>(static_cast<double>(memory_) * tuning::kCollectShare)),
      workspace_(another_node_of_query() != nullptr ? another_node_of_query()->workspace_
                                                    : *make<Workspace>(context_, context_)) {
    // Files must be closed when the query ends. AggRegisterCallback refuses windows, and fires
    // after each group, when a partial state may still refer to its file. So we make an expression
    // context of our own, whose callbacks FreeExecutorState runs. After an error, the resource
    // owner closes the files instead.
    RegisterExprContextCallback(CreateExprContext(state->state), shut_down, PointerGetDatum(this));
    on_delete_.func = unlink;
    on_delete_.arg = this;
    MemoryContextRegisterResetCallback(context_, &on_delete_);
    next_ = std::exchange(live_nodes, this);
    if (is_hashed(state)) {
        budget_.allow_headers(header_allowance());
        const auto* agg = castNode(AggState, state);
        for (const AggStatePerTransData& transition :
             std::span(agg->pertrans, static_cast<size_t>(agg->numtrans))) {
            if (is_own_function(transition.transfn_oid))
                most_bytes_of_states_ += most_state_bytes(transition.aggref);
        }
    }
    if (!is_window()) {
        run_ = state->ExecProcNodeReal;
        ExecSetExecProcNode(state, run_and_watch);
    }
}

void ExecutorNode::shut_down(Datum node) {
    const List* stores = reinterpret_cast<ExecutorNode*>(DatumGetPointer(node))->stores_;
    for (CollectionStore* store : items_of<CollectionStore>(stores)) store->shut_down();
}

void ExecutorNode::unlink(void* node) {
    ExecutorNode** link = &live_nodes;
    while (*link != node) link = &(*link)->next_;
    *link = (*link)->next_;
}

bool ExecutorNode::is_partial() const {
    return !is_window() && DO_AGGSPLIT_SERIALIZE(castNode(AggState, state_)->aggsplit);
}

ExecutorNode* ExecutorNode::another_node_of_query() const {
    ExecutorNode* node = live_nodes;
    while (node != nullptr && (node == this || node->context_ != context_)) node = node->next_;
    return node;
}

bool ExecutorNode::finalizes_once() const {
    if (is_window()) return false;
    const auto* agg = castNode(AggState, state_);
    return agg->aggstrategy != AGG_HASHED || agg->hash_ever_spilled;
}

TupleTableSlot* ExecutorNode::run_and_watch(PlanState* state) {
    ExecutorNode& node = *find(state);
    TupleTableSlot* row = node.run_(state);
    if (TupIsNull(row)) node.give_memory_back();
    return row;
}

// The executor keeps a node's last groups and last row to the end of the query, and a plan may have
// a node for each partition. Only a hash table may be read again; that saves too much to give up,
// unless there can be many.
void ExecutorNode::give_memory_back() {
    // A worker does not get the plan's list of partitions.
    const bool has_partitions =
        state_->state->es_plannedstmt->appendRelations != NIL || IsParallelWorker();
    const bool may_be_many = has_partitions && another_node_of_query() != nullptr;
    if (!finalizes_once() && !may_be_many) return;
    // ExecReScanAgg does not reuse a table that has spilled. The flag has no other effect by now.
    castNode(AggState, state_)->hash_ever_spilled |= !finalizes_once();
    for (CollectionStore* store : items_of<CollectionStore>(stores_)) store->discard_values();
    for (SelectedValues* selected : items_of<SelectedValues>(selections_)) selected->forget();
    budget_.release_buffers();
    ResetExprContext(state_->ps_ExprContext);
}

size_t ExecutorNode::calls_sharing_state(const Aggref* call) const {
    const auto* agg = castNode(AggState, state_);
    return static_cast<size_t>(
        std::ranges::count(std::span(agg->peragg, static_cast<size_t>(agg->numaggs)),
                           call->aggtransno, &AggStatePerAggData::transno));
}

Backing ExecutorNode::backing(Layout layout) const {
    if (is_partial()) return {.handover_set = handover_set_for(state_)};
    return backing_for_own_use(layout);
}

Backing ExecutorNode::backing_for_own_use(Layout layout) const {
    // Records and pairs are several times larger and are read twice, and a tuplestore moves
    // 8 kB at a time.
    return {.tuplestores =
                !is_hashed(state_) && layout != Layout::kRecords && layout != Layout::kKeyPairs};
}

// HashAggregate compares its number of groups with this field whenever it adds one, and sets the
// field anew for each batch of spilled rows.
void ExecutorNode::limit_hashed_groups() const {
    if (most_bytes_of_states_ == 0) return;
    auto* agg = castNode(AggState, state_);
    const size_t group_bytes = most_bytes_of_states_ + tuning::kHashedGroupBytes;
    agg->hash_ngroups_limit =
        std::min<uint64>(agg->hash_ngroups_limit, (memory_ + header_allowance()) / group_bytes + 1);
}

void ExecutorNode::add_store(CollectionStore& store) {
    stores_ = in_context(context_, [&] { return lappend(stores_, &store); });
}

SelectedValues& ExecutorNode::create_selected_values() {
    auto* selected = make<SelectedValues>(context_, context_);
    selections_ = in_context(context_, [&] { return lappend(selections_, selected); });
    return *selected;
}

void ExecutorNode::watch_for_rescan() {
    if (!std::exchange(watching_, true)) on_next_rescan(state_, on_rescan, this);
}

// A rescan comes from above, so the node that combined our states has dropped them already.
void ExecutorNode::on_rescan(Datum argument) {
    auto& node = *reinterpret_cast<ExecutorNode*>(DatumGetPointer(argument));
    node.watching_ = false;
    for (CollectionStore* store : items_of<CollectionStore>(node.stores_)) store->close_kept_file();
}

}  // namespace multiselect
