#include "pg/planner/hooks.h"

#include "pg/planner/accelerate.h"
#include "pg/planner/batch_paths.h"
#include "pg/planner/hidden_order.h"
#include "pg/planner/level_facts.h"
#include "pg/planner/original_query.h"
#include "pg/planner/reasons.h"
#include "pg/planner/scan_costs.h"

extern "C" {
#include <optimizer/paths.h>
#include <optimizer/planner.h>
}

namespace multiselect {
namespace {

planner_hook_type previous_planner_hook = nullptr;
set_rel_pathlist_hook_type previous_scan_hook = nullptr;
create_upper_paths_hook_type previous_upper_hook = nullptr;

PlannedStmt* on_planning(Query* query, const char* text, int options, ParamListInfo parameters) {
    const planner_hook_type planner =
        previous_planner_hook != nullptr ? previous_planner_hook : standard_planner;
    return plan_and_restore_orders(query, [&](PlannedStmt*& result) {
        plan_and_report_reasons(text, [&] { result = planner(query, text, options, parameters); });
    });
}

// The set_rel_pathlist_hook. It is called for each table and partition of a query level, and the
// first call accelerates the level; are_facts_known recognizes the later ones. If another level is
// planned in between, accelerate_level may run again, but then finds nothing left to replace.
void on_scan_paths(PlannerInfo* root, RelOptInfo* relation, Index index, RangeTblEntry* entry) {
    if (previous_scan_hook != nullptr) previous_scan_hook(root, relation, index, entry);
    if (root->agginfos == NIL) return;
    if (root->numOrderedAggs > 0 && !are_facts_known(root)) accelerate_level(root);
    const LevelFacts facts = facts_of(root);
    if (use_batch_node && facts.suits_node() && !facts.options.has_volatile_input &&
        entry->tablesample == nullptr)
        reprice_scans(root, relation);
}

void on_upper_paths(PlannerInfo* root, UpperRelationKind stage, RelOptInfo* input,
                    RelOptInfo* output, void* extra) {
    if (stage == UPPERREL_GROUP_AGG) {
        // The planner does not call on_scan_paths for a query without FROM, so such a query is
        // never accelerated. All we can do is report that.
        if (input->reloptkind == RELOPT_BASEREL && input->rtekind == RTE_RESULT)
            leave_level_alone(root, Reason::kNoTable);
        add_batch_paths(root, input, output, static_cast<GroupPathExtraData*>(extra));
    }
    if (stage == UPPERREL_FINAL) restore_original_query(root);
    if (previous_upper_hook != nullptr) previous_upper_hook(root, stage, input, output, extra);
}

}  // namespace

void install_planner_hooks() {
    previous_scan_hook = std::exchange(set_rel_pathlist_hook, on_scan_paths);
    previous_upper_hook = std::exchange(create_upper_paths_hook, on_upper_paths);
    previous_planner_hook = std::exchange(planner_hook, on_planning);
    install_explain_hook();
}

}  // namespace multiselect
