#include "pg/storage/handover.h"

extern "C" {
#include <access/parallel.h>
#include <access/xact.h>
#include <commands/tablespace.h>
#include <executor/executor.h>
#include <fcntl.h>
#include <storage/fileset.h>
#include <storage/proc.h>
#include <utils/guc.h>
#include <utils/varlena.h>
}

namespace multiselect {
namespace {

// PostgreSQL numbers its own file sets below INT_MAX.
constexpr uint32 kSetNumber = PG_UINT32_MAX;

ExecutorRun_hook_type previous_run_hook = nullptr;

// Where our workers may have left files. Noted beforehand, as an abort cannot read the catalogs.
List* tablespaces_to_sweep = NIL;

FileSet set_of(pid_t leader, Oid tablespace) {
    FileSet set{};
    set.creator_pid = leader;
    set.number = kSetNumber;
    set.ntablespaces = 1;
    set.tablespaces[0] = tablespace;
    return set;
}

char* text_of(const FileName& name) {
    return psprintf("multiselect.%d." INT64_FORMAT ".%u", name.process, name.process_start,
                    name.number);
}

void note_tablespace(Oid tablespace) {
    if (!OidIsValid(tablespace)) return;
    tablespaces_to_sweep = in_context(
        TopMemoryContext, [&] { return list_append_unique_oid(tablespaces_to_sweep, tablespace); });
}

// From the setting, which workers inherit. Our own list of temporary tablespaces may be shorter: it
// is cached for the transaction, with the rights of whichever role needed it first.
void note_tablespaces() {
    note_tablespace(MyDatabaseTableSpace);
    List* names = NIL;
    SplitIdentifierString(pstrdup(GetConfigOption("temp_tablespaces", false, false)), ',', &names);
    for (const char* name : items_of<char>(names)) note_tablespace(get_tablespace_oid(name, true));
}

// ExecutePlan starts workers only for a plan that it runs to the end in one call, and is in
// parallel mode meanwhile. Outside that mode, no row can refer to a worker's file.
void sweep() {
    if (tablespaces_to_sweep == NIL || IsInParallelMode()) return;
    for (int i = 0; i < list_length(tablespaces_to_sweep); ++i) {
        FileSet set = set_of(MyProcPid, list_nth_oid(tablespaces_to_sweep, i));
        FileSetDeleteAll(&set);
    }
    list_free(std::exchange(tablespaces_to_sweep, NIL));
}

// The other arguments depend on the server's version.
template <class... Arguments>
void run_then_sweep(QueryDesc* query, Arguments... arguments) {
    if (query->plannedstmt->parallelModeNeeded && !IsParallelWorker()) note_tablespaces();
    (previous_run_hook != nullptr ? previous_run_hook : standard_ExecutorRun)(query, arguments...);
    sweep();
}

// No worker can still be writing: AbortTransaction and AbortSubTransaction wait for them to exit
// before they run these callbacks.
void sweep_after_transaction(XactEvent /*event*/, void* /*argument*/) {
    sweep();
}

void sweep_after_subtransaction(SubXactEvent event, SubTransactionId /*own*/,
                                SubTransactionId /*parent*/, void* /*argument*/) {
    if (event == SUBXACT_EVENT_ABORT_SUB) sweep();
}

}  // namespace

void install_handover_hooks() {
    previous_run_hook = ExecutorRun_hook;
    ExecutorRun_hook = run_then_sweep;
    RegisterXactCallback(sweep_after_transaction, nullptr);
    RegisterSubXactCallback(sweep_after_subtransaction, nullptr);
}

File create_handover_file(FileName& name) {
    FileSet candidates{};
    FileSetInit(&candidates);
    name.tablespace = candidates.tablespaces[ParallelWorkerNumber % candidates.ntablespaces];
    FileSet set = set_of(MyProc->lockGroupLeader->pid, name.tablespace);
    return FileSetCreate(&set, text_of(name));
}

File open_handover_file(const FileName& name) {
    FileSet set = set_of(MyProcPid, name.tablespace);
    const File file = FileSetOpen(&set, text_of(name), O_RDONLY);
    if (file <= 0) {
        ereport(
            ERROR, errcode_for_file_access(),
            errmsg("could not open temporary file \"%s\" of a parallel worker: %m", text_of(name)));
    }
    return file;
}

}  // namespace multiselect
