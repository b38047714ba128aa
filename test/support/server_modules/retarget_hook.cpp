// A hook that treats a grouping's paths as TimescaleDB's gap filling does. If the query calls a
// function named `marker`, each path gets another target, long after it was made: in reverse order,
// and without those calls. A node on top then computes what the query asked for.
extern "C" {
#include <postgres.h>

#include <executor/executor.h>
#include <fmgr.h>
#include <nodes/extensible.h>
#include <optimizer/planner.h>
#include <optimizer/tlist.h>
#include <utils/lsyscache.h>

PG_MODULE_MAGIC;
void _PG_init(void);
}

namespace {

create_upper_paths_hook_type previous_hook = nullptr;
// Filled in by name, as their fields differ between servers.
CustomPathMethods path_methods;
CustomScanMethods plan_methods;
CustomExecMethods executor_methods;

PlanState* child_of(CustomScanState* node) {
    return static_cast<PlanState*>(linitial(node->custom_ps));
}

void begin(CustomScanState* node, EState* query, int flags) {
    auto* child =
        static_cast<Plan*>(linitial(castNode(CustomScan, node->ss.ps.plan)->custom_plans));
    node->custom_ps = lappend(NIL, ExecInitNode(child, query, flags));
}

// Reads the child's columns by position, trusting that they are the ones it was asked for.
TupleTableSlot* read_child(ScanState* node) {
    TupleTableSlot* row = ExecProcNode(child_of(reinterpret_cast<CustomScanState*>(node)));
    if (TupIsNull(row)) return nullptr;
    return ExecCopySlot(node->ss_ScanTupleSlot, row);
}

TupleTableSlot* next_row(CustomScanState* node) {
    return ExecScan(&node->ss, read_child, [](ScanState*, TupleTableSlot*) { return true; });
}

void rescan(CustomScanState* node) {
    if (node->ss.ps.chgParam != nullptr)
        UpdateChangedParamSet(child_of(node), node->ss.ps.chgParam);
    ExecReScan(child_of(node));
}

void end(CustomScanState* node) {
    ExecEndNode(child_of(node));
}

Node* create_state(CustomScan* /*plan*/) {
    CustomScanState* state = makeNode(CustomScanState);
    state->methods = &executor_methods;
    return reinterpret_cast<Node*>(state);
}

Plan* create_plan(PlannerInfo* /*root*/, RelOptInfo* /*relation*/, CustomPath* /*path*/,
                  List* targets, List* /*conditions*/, List* children) {
    CustomScan* plan = makeNode(CustomScan);
    plan->scan.plan.targetlist = targets;
    plan->custom_plans = children;
    plan->custom_scan_tlist =
        static_cast<List*>(copyObjectImpl(static_cast<Plan*>(linitial(children))->targetlist));
    plan->methods = &plan_methods;
    return &plan->scan.plan;
}

bool is_marker(const Expr* expression) {
    return IsA(expression, FuncExpr) &&
           strcmp(get_func_name(reinterpret_cast<const FuncExpr*>(expression)->funcid), "marker") ==
               0;
}

// Null if the target has no marker.
PathTarget* without_markers(const PathTarget* target) {
    PathTarget* changed = create_empty_pathtarget();
    changed->cost = target->cost;
    changed->width = target->width;
    bool found = false;
    for (int i = list_length(target->exprs) - 1; i >= 0; --i) {
        auto* expression = static_cast<Expr*>(list_nth(target->exprs, i));
        if (is_marker(expression)) {
            found = true;
            auto* argument = static_cast<Expr*>(linitial(castNode(FuncExpr, expression)->args));
            add_column_to_pathtarget(changed, argument, 0);
        } else {
            add_column_to_pathtarget(changed, expression, get_pathtarget_sortgroupref(target, i));
        }
    }
    return found ? changed : nullptr;
}

Path* retargeted(Path* path) {
    PathTarget* target = without_markers(path->pathtarget);
    if (target == nullptr) return path;
    CustomPath* top = makeNode(CustomPath);
    top->path = *path;
    NodeSetTag(top, T_CustomPath);
    top->path.pathtype = T_CustomScan;
    top->path.parallel_aware = false;
    top->path.parallel_safe = false;
    top->custom_paths = lappend(NIL, path);
    top->methods = &path_methods;
    path->pathtarget = target;
    return &top->path;
}

void on_upper_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                    RelOptInfo* output, void* extra) {
    if (previous_hook != nullptr) previous_hook(root, stage, input, output, extra);
    if (stage != UPPERREL_GROUP_AGG || output->reloptkind != RELOPT_UPPER_REL) return;
    List* paths = NIL;
    for (int i = 0; i < list_length(output->pathlist); ++i)
        paths = lappend(paths, retargeted(static_cast<Path*>(list_nth(output->pathlist, i))));
    output->pathlist = paths;
}

}  // namespace

void _PG_init(void) {
    path_methods.CustomName = plan_methods.CustomName = executor_methods.CustomName = "Retarget";
    path_methods.PlanCustomPath = create_plan;
    plan_methods.CreateCustomScanState = create_state;
    executor_methods.BeginCustomScan = begin;
    executor_methods.ExecCustomScan = next_row;
    executor_methods.ReScanCustomScan = rescan;
    executor_methods.EndCustomScan = end;

    previous_hook = create_upper_paths_hook;
    create_upper_paths_hook = on_upper_paths;
}
