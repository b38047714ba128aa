// The lifetime of the files that workers leave for their leader. Each Gather has a set of its own,
// which is removed when that Gather starts over, and when its query stops running, however it
// stops.
#pragma once

#include "pg/server.h"

extern "C" {
#include <executor/execdesc.h>
}

namespace multiselect {

// Calls `run`, which is ExecutorRun for that query.
void run_then_remove_gather_files(const QueryDesc* query, Callback<> run);
// Registers the transaction callbacks.
void remove_gather_files_on_abort();

// The set for the files of a partial aggregate, or 0 if its rows stay in this process.
uint32 handover_set_for(const PlanState* partial_aggregate);

// To be called for each partial state that is received.
void watch_gathers_for_rescan();

}  // namespace multiselect
