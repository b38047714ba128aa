// Loading the library: settings, hooks, and what the core needs from the server.
#include "core/kernels/integer_order.h"
#include "core/support/host.h"
#include "pg/aggregates/gather_files.h"
#include "pg/batch/node.h"
#include "pg/planner/accelerate.h"
#include "pg/planner/batch_paths.h"
#include "pg/planner/hooks.h"
#include "pg/planner/reasons.h"
#include "pg/planner/replanning.h"
#include "pg/selection/frame_index.h"
#include "pg/server.h"
#include "pg/status.h"
#include "pg/tally/fixed_argument.h"

extern "C" {
#include <executor/executor.h>
#include <utils/guc.h>
#include <utils/plancache.h>

PG_MODULE_MAGIC;
PGDLLEXPORT void _PG_init(void);
}

void funnel::host::poll() {
    CHECK_FOR_INTERRUPTS();
}

void funnel::host::out_of_arena() {
    elog(ERROR, "multiselect ran out of the workspace that it had reserved");
    pg_unreachable();
}

namespace multiselect {
namespace {

char* kernel = nullptr;
ExecutorRun_hook_type previous_run_hook = nullptr;

// The other arguments depend on the server's version.
template <class... Arguments>
void on_executor_run(QueryDesc* query, Arguments... arguments) {
    const auto run = previous_run_hook != nullptr ? previous_run_hook : standard_ExecutorRun;
    with_value<const QueryDesc*>(running_query, query, [&] {
        run_then_remove_gather_files(query, [&] { run(query, arguments...); });
    });
}

void install_executor_hooks() {
    previous_run_hook = ExecutorRun_hook;
    ExecutorRun_hook = on_executor_run;
    remove_gather_files_on_abort();
}

void assign_accelerate(bool value, void* /*extra*/) {
    if (value != accelerate) replan_after_change("multiselect.accelerate");
}

void assign_batch(bool value, void* /*extra*/) {
    if (value != use_batch_node) replan_after_change("multiselect.batch");
}

void define_settings() {
    DefineCustomBoolVariable(
        "multiselect.batch",
        "Lets the planner use the batch node for queries that call multiselect's aggregates.",
        nullptr, &use_batch_node, true, PGC_USERSET, GUC_EXPLAIN, nullptr, assign_batch, nullptr);
    DefineCustomBoolVariable("multiselect.accelerate",
                             "Runs percentile_cont, percentile_disc and mode through multiselect.",
                             nullptr, &accelerate, false, PGC_USERSET, GUC_EXPLAIN, nullptr,
                             assign_accelerate, nullptr);
    DefineCustomBoolVariable(
        "multiselect.log_reasons",
        "Logs why a percentile is not accelerated, or a query does not get the batch node.",
        nullptr, &log_reasons, false, PGC_SUSET, 0, nullptr, nullptr, nullptr);
    DefineCustomIntVariable(
        "multiselect.window_mem",
        "Sets the most memory for the index over one moving or growing window frame.", nullptr,
        &window_mem, window_mem, 64, MAX_KILOBYTES, PGC_USERSET, GUC_UNIT_KB, nullptr, nullptr,
        nullptr);
    DefineCustomStringVariable("multiselect.kernel",
                               "Shows the instruction set chosen for this processor.", nullptr,
                               &kernel, funnel::chosen_instruction_set().name, PGC_INTERNAL,
                               GUC_NOT_IN_SAMPLE | GUC_DISALLOW_IN_FILE, nullptr, nullptr, nullptr);
    MarkGUCPrefixReserved("multiselect");
}

}  // namespace
}  // namespace multiselect

void _PG_init(void) {
    multiselect::was_preloaded =
        process_shared_preload_libraries_in_progress || IsInitProcessingMode();
    multiselect::define_settings();
    multiselect::install_executor_hooks();
    multiselect::register_batch_node();
    multiselect::install_planner_hooks();
    // Plans that are cached already were made without us.
    ResetPlanCache();
}
