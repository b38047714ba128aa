// A planner hook that turns each query back into SQL after it has been planned, as Citus does, and
// sends that as a notice.
extern "C" {
#include <postgres.h>

#include <fmgr.h>
#include <optimizer/planner.h>
#include <utils/ruleutils.h>

PG_MODULE_MAGIC;
void _PG_init(void);
}

namespace {

planner_hook_type previous_hook = nullptr;

PlannedStmt* plan_and_deparse(Query* query, const char* text, int options,
                              ParamListInfo parameters) {
    PlannedStmt* plan = (previous_hook != nullptr ? previous_hook : standard_planner)(
        query, text, options, parameters);
    ereport(NOTICE, errmsg_internal("%s", pg_get_querydef(query, false)));
    return plan;
}

}  // namespace

void _PG_init(void) {
    previous_hook = planner_hook;
    planner_hook = plan_and_deparse;
}
