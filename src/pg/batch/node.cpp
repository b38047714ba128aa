#include "pg/batch/node.h"

#include "pg/batch/accumulators/input_sort.h"
#include "pg/batch/input/node_kind.h"
#include "pg/batch/versions.h"

extern "C" {
#include <access/parallel.h>
#include <jit/jit.h>
#include <nodes/extensible.h>
#include <nodes/makefuncs.h>
#include <storage/spin.h>
#include <utils/ruleutils.h>
}

namespace multiselect {
namespace {

// Lives in the dynamic shared memory of a parallel query, and holds the highest value of each
// EXPLAIN ANALYZE counter that any process has reported.
struct WorkersCounters {
    slock_t lock;
    AggregationCounters most;
};

struct BatchState {
    CustomScanState base;
    AggState* hidden;  // the Agg node that is initialized but never run; see node.h
    Aggregation* aggregation;
    ProjectionInfo* projection;  // null if the hidden node's rows already match our target list
    WorkersCounters* shared;
    AggregationCounters of_workers;  // a copy of shared->most that outlives the shared memory
};

BatchState& state_of(CustomScanState* node) {
    return *reinterpret_cast<BatchState*>(node);
}

// --- Running

AggState* set_up_hidden_node(const CustomScan* own, EState* query, int flags,
                             BatchOptions options) {
    auto* plan = make<Agg>(CurrentMemoryContext, *linitial_node(Agg, own->custom_plans));
    outerPlan(plan) = outerPlan(own);
    // JIT would compile all expressions of the Agg node and of the scans below it. If Sources stand
    // in for the whole input, hardly any of that code would run, so we switch JIT off here.
    const int jit_flags = query->es_jit_flags;
    if (jit_flags != PGJIT_NONE && !options.has_volatile_input &&
        is_all_read_in_batches(outerPlan(plan)))
        query->es_jit_flags = PGJIT_NONE;
    auto* node = init_without_sorting(plan, query, flags);
    query->es_jit_flags = jit_flags;
    return node;
}

// Returns whether another extension has changed the node's target list since make_batch_plan(), so
// that the hidden node's rows need a projection.
//
// We must not project otherwise. setrefs.c turns each output column into a Var for the first
// equal() entry of custom_scan_tlist. In SELECT random(), random() both Vars thus point to the
// first entry, and a projection would return the same number twice.
bool has_changed_output(const CustomScan* plan) {
    const std::span<TargetEntry* const> own = items_of<TargetEntry>(plan->custom_scan_tlist);
    return !std::ranges::equal(
        items_of<TargetEntry>(plan->scan.plan.targetlist), own,
        [&](const TargetEntry* asked, const TargetEntry* given) {
            const Expr* meant =
                IsA(asked->expr, Var)
                    ? own[static_cast<size_t>(castNode(Var, asked->expr)->varattno - 1)]->expr
                    : asked->expr;
            return equal(meant, given->expr);
        });
}

void begin(CustomScanState* node, EState* query, int flags) {
    BatchState& state = state_of(node);
    const auto* plan = castNode(CustomScan, node->ss.ps.plan);
    const BatchOptions options = BatchOptions::from_list(plan->custom_private);
    state.hidden = set_up_hidden_node(plan, query, flags, options);
    const bool may_repeat =
        (flags & EXEC_FLAG_REWIND) != 0 || !bms_is_empty(plan->scan.plan.extParam);
    // The compiled steps get a memory context with a fixed block size. The per-query context
    // doubles the size of its blocks, and so might take twice the memory that the steps need.
    MemoryContext steps =
        AllocSetContextCreate(CurrentMemoryContext, "multiselect steps", 0,
                              ALLOCSET_DEFAULT_INITSIZE, ALLOCSET_DEFAULT_INITSIZE);
    state.aggregation = in_context(steps, [&] {
        return make<Aggregation>(steps, state.hidden, &node->ss.ps, options, may_repeat);
    });
    if (node->ss.ps.ps_ProjInfo != nullptr && has_changed_output(plan))
        state.projection = node->ss.ps.ps_ProjInfo;
    // EXPLAIN, rescans and parallel query find a node's input and SubPlans through these two
    // fields. We fill them last, because compiling expressions can add SubPlans to the hidden node.
    outerPlanState(node) = outerPlanState(state.hidden);
    node->ss.ps.subPlan = list_concat(node->ss.ps.subPlan, state.hidden->ss.ps.subPlan);
}

TupleTableSlot* next_row(CustomScanState* node) {
    const BatchState& state = state_of(node);
    TupleTableSlot* row = state.aggregation->next_row();
    if (row == nullptr || state.projection == nullptr) return row;
    ResetExprContext(node->ss.ps.ps_ExprContext);
    node->ss.ps.ps_ExprContext->ecxt_scantuple = row;
    return ExecProject(state.projection);
}

void rescan(CustomScanState* node) {
    state_of(node).aggregation->rescan(node->ss.ps.chgParam);
}

void end(CustomScanState* node) {
    BatchState& state = state_of(node);
    state.aggregation->end();
    ExecEndNode(&state.hidden->ss.ps);
}

// --- Counters of workers

Size estimate_shared(CustomScanState* /*node*/, ParallelContext* /*context*/) {
    return sizeof(WorkersCounters);
}

void initialize_shared(CustomScanState* node, ParallelContext* /*context*/, void* memory) {
    state_of(node).shared = new (memory) WorkersCounters{};
    SpinLockInit(&state_of(node).shared->lock);
}

void attach_to_shared(CustomScanState* node, shm_toc* /*contents*/, void* memory) {
    state_of(node).shared = static_cast<WorkersCounters*>(memory);
}

// Adds this process's counters to the shared ones, and keeps a copy of the result for EXPLAIN. This
// is the ShutdownCustomScan callback, the last moment at which the shared memory still exists.
void exchange_counters(CustomScanState* node) {
    BatchState& state = state_of(node);
    WorkersCounters* shared = std::exchange(state.shared, nullptr);
    if (shared == nullptr) return;
    SpinLockAcquire(&shared->lock);
    shared->most.raise_to(state.aggregation->counters());
    state.of_workers.raise_to(shared->most);
    SpinLockRelease(&shared->lock);
}

// --- EXPLAIN

char* describe(void* expression, Plan* plan, List* ancestors, const ExplainState* output) {
    List* context = set_deparse_context_plan(output->deparse_cxt, plan, ancestors);
    return deparse_expression(static_cast<Node*>(expression), context, qualifies_columns(output),
                              false);
}

// Returns the deparsed keys of one grouping set. `set` is `plan` itself, or a member of
// plan->chain, which holds the further grouping sets.
List* describe_keys(const Agg* set, Agg* plan, List* ancestors, const ExplainState* output) {
    List* keys = NIL;
    for (int i = 0; i < set->numCols; ++i) {
        Expr* key =
            list_nth_node(TargetEntry, outerPlan(plan)->targetlist, set->grpColIdx[i] - 1)->expr;
        keys = lappend(keys, describe(key, outerPlan(plan), ancestors, output));
    }
    return keys;
}

void explain_grouping_sets(Agg* plan, List* ancestors, ExplainState* output) {
    List* sets = NIL;
    for (const Agg* set : items_of<Agg>(lcons(plan, list_copy(plan->chain)))) {
        StringInfo text = makeStringInfo();
        for (const char* key : items_of<char>(describe_keys(set, plan, ancestors, output)))
            appendStringInfo(text, "%s%s", text->len > 0 ? ", " : "", key);
        sets = lappend(sets, psprintf("(%s)", text->data));
    }
    ExplainPropertyList("Grouping Sets", sets, output);
}

void explain_hidden_plan(Agg* plan, const Instrumentation* counts, List* ancestors,
                         ExplainState* output) {
    if (DO_AGGSPLIT_SKIPFINAL(plan->aggsplit))
        ExplainPropertyText("Partial Mode", "Partial", output);
    if (plan->groupingSets != NIL) {
        explain_grouping_sets(plan, ancestors, output);
    } else if (plan->numCols > 0) {
        ExplainPropertyList("Group Key", describe_keys(plan, plan, ancestors, output), output);
    }
    if (plan->plan.qual == NIL) return;
    ExplainPropertyText(
        "Filter", describe(make_ands_explicit(plan->plan.qual), &plan->plan, ancestors, output),
        output);
    if (output->analyze && counts != nullptr && counts->nloops > 0) {
        ExplainPropertyFloat("Rows Removed by Filter", nullptr, counts->nfiltered1 / counts->nloops,
                             0, output);
    }
}

// Returns the name that EXPLAIN gives to a scan or join node, or null for a node of any other kind.
const char* name_of_scan_or_join(const Plan* plan) {
    static constexpr std::pair<NodeTag, const char*> kNames[] = {
        {T_SeqScan, "Seq Scan"},
        {T_SampleScan, "Sample Scan"},
        {T_IndexScan, "Index Scan"},
        {T_IndexOnlyScan, "Index Only Scan"},
        {T_BitmapHeapScan, "Bitmap Heap Scan"},
        {T_TidScan, "Tid Scan"},
        {T_TidRangeScan, "Tid Range Scan"},
        {T_ForeignScan, "Foreign Scan"},
        {T_CustomScan, "Custom Scan"},
        {T_CteScan, "CTE Scan"},
        {T_FunctionScan, "Function Scan"},
        {T_NestLoop, "Nested Loop"},
        {T_MergeJoin, "Merge Join"},
        {T_HashJoin, "Hash Join"}};
    const auto* found =
        std::ranges::find(kNames, nodeTag(plan), &std::pair<NodeTag, const char*>::first);
    return found != std::end(kNames) ? found->second : nullptr;
}

// Prints the "Row by Row" property: the expressions that have a part without a fast form, and the
// scans and joins that are read through a RowSource.
void explain_slow_expressions(const Aggregation& aggregation, List* ancestors,
                              ExplainState* output) {
    List* texts = NIL;
    aggregation.visit_slow_expressions([&](Expr* expression, Plan* plan) {
        const char* text = expression != nullptr ? describe(expression, plan, ancestors, output)
                                                 : name_of_scan_or_join(plan);
        if (text != nullptr &&
            std::ranges::count(items_of<char>(texts), std::string_view(text)) == 0)
            texts = lappend(texts, pstrdup(text));
    });
    if (texts != NIL) ExplainPropertyList("Row by Row", texts, output);
}

void explain(CustomScanState* node, List* ancestors, ExplainState* output) {
    const BatchState& state = state_of(node);
    auto* plan = castNode(Agg, state.hidden->ss.ps.plan);
    ancestors = lcons(node->ss.ps.plan, list_copy(ancestors));
    explain_hidden_plan(plan, node->ss.ps.instrument, ancestors, output);
    explain_slow_expressions(*state.aggregation, ancestors, output);
    if (!output->analyze) return;

    AggregationCounters counters = state.of_workers;
    counters.raise_to(state.aggregation->counters());
    // The node has not run. auto_explain may ask for the counters of a plan that was only
    // explained.
    if (counters.passes == 0) return;
    const auto kilobytes = [](uint64 bytes) { return (bytes + 1023) / 1024; };
    if (plan->aggstrategy == AGG_HASHED) {
        ExplainPropertyUInteger("Groups", nullptr, counters.groups, output);
        ExplainPropertyUInteger("Passes", nullptr, counters.passes, output);
    }
    ExplainPropertyUInteger("Memory Usage", "kB", kilobytes(counters.memory_bytes), output);
    ExplainPropertyUInteger("Disk Usage", "kB", kilobytes(counters.disk_bytes), output);
}

// --- The tables of methods

constexpr CustomExecMethods kExecutorMethods = {
    .CustomName = kBatchNodeName,
    .BeginCustomScan = begin,
    .ExecCustomScan = next_row,
    .EndCustomScan = end,
    .ReScanCustomScan = rescan,
    .MarkPosCustomScan = nullptr,
    .RestrPosCustomScan = nullptr,
    .EstimateDSMCustomScan = estimate_shared,
    .InitializeDSMCustomScan = initialize_shared,
    .ReInitializeDSMCustomScan = nullptr,
    .InitializeWorkerCustomScan = attach_to_shared,
    .ShutdownCustomScan = exchange_counters,
    .ExplainCustomScan = explain,
};

Node* create_state(CustomScan* /*plan*/) {
    auto* state = make<BatchState>(CurrentMemoryContext);
    NodeSetTag(state, T_CustomScanState);
    state->base.methods = &kExecutorMethods;
    return reinterpret_cast<Node*>(state);
}

constexpr CustomScanMethods kPlanMethods = {kBatchNodeName, create_state};

}  // namespace

void register_batch_node() {
    RegisterCustomScanMethods(&kPlanMethods);
}

CustomScan* make_batch_plan(Agg* aggregate, List* targets, BatchOptions options) {
    // Otherwise the hidden node would allocate a hash table, which is never used, for all the
    // groups that the planner expects.
    aggregate->numGroups = 1;
    for (Agg* set : items_of<Agg>(aggregate->chain)) set->numGroups = 1;
    CustomScan* plan = makeNode(CustomScan);
    // The input becomes the outer plan of the CustomScan. The Agg node gets a dummy Result with the
    // same target list, against which setrefs.c resolves the Vars in the Agg node's expressions.
    outerPlan(plan) = outerPlan(aggregate);
    outerPlan(aggregate) = &makeNode(Result)->plan;
    outerPlan(aggregate)->targetlist = outerPlan(plan)->targetlist;
    plan->custom_plans = lappend(NIL, aggregate);
    plan->scan.plan.targetlist = targets;
    // Another extension may have changed our path's target since we made the Agg node's path.
    aggregate->plan.targetlist = targets;
    plan->custom_scan_tlist = targets;
    plan->custom_private = options.to_list();
    plan->methods = &kPlanMethods;
    return plan;
}

}  // namespace multiselect
