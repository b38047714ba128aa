#include "pg/planner/grouping_sets.h"

#include "pg/planner/group_estimate.h"

extern "C" {
#include <executor/nodeHash.h>
#include <optimizer/optimizer.h>
#include <optimizer/tlist.h>
#include <utils/selfuncs.h>
}

namespace multiselect {

// By now the planner has expanded query->groupingSets to a list of sortgrouprefs for each set.
List* rollup_for_each_set(const Query* query, double groups) {
    List* rollups = NIL;
    for (List* references : items_of<List>(query->groupingSets)) {
        RollupData* rollup = makeNode(RollupData);
        List* positions = NIL;
        for (int i = 0; i < list_length(references); ++i) {
            const auto reference = static_cast<Index>(list_nth_int(references, i));
            rollup->groupClause = lappend(rollup->groupClause,
                                          get_sortgroupref_clause(reference, query->groupClause));
            positions = lappend_int(positions, i);
        }
        rollup->gsets = lappend(NIL, positions);
        rollup->numGroups = clamp_row_est(groups / list_length(query->groupingSets));
        rollup->hashable = rollup->is_hashed = true;
        rollups = lappend(rollups, rollup);
    }
    return rollups;
}

// The server needs one sort for all sets of a ROLLUP. The batch node spills a row (see
// batch/grouping/deferred_rows.h) once for each set whose hash table has no room for its group.
bool has_too_many_groups(PlannerInfo* root, const List* rollups, double rows,
                         double planners_estimate) {
    const double most =
        std::max(rows, static_cast<double>(get_hash_memory_limit()) / tuning::kHashedGroupBytes);
    if (planners_estimate <= most) return false;
    double groups = 0;
    return std::ranges::any_of(items_of<RollupData>(rollups), [&](const RollupData* set) {
        List* keys = get_sortgrouplist_exprs(set->groupClause, root->processed_tlist);
        groups += estimate_groups(root, set->groupClause, rows,
                                  estimate_num_groups(root, keys, rows, nullptr, nullptr));
        return groups > most;
    });
}

}  // namespace multiselect
