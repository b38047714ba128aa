#include "pg/storage/handover.h"

extern "C" {
#include <access/parallel.h>
#include <commands/tablespace.h>
#include <fcntl.h>
#include <storage/fileset.h>
#include <storage/proc.h>
#include <utils/guc.h>
#include <utils/varlena.h>
}

namespace multiselect {
namespace {

FileSet set_of(pid_t leader, uint32 number, Oid tablespace) {
    FileSet set{};
    set.creator_pid = leader;
    // PostgreSQL numbers its own file sets upwards from 0, and below INT_MAX.
    set.number = PG_UINT32_MAX - number;
    set.ntablespaces = 1;
    set.tablespaces[0] = tablespace;
    return set;
}

char* text_of(const FileName& name) {
    return psprintf("multiselect.%d." INT64_FORMAT ".%u", name.process, name.process_start,
                    name.number);
}

}  // namespace

// From the setting, which workers inherit. Our own list of temporary tablespaces may be shorter: it
// is cached for the transaction, with the rights of whichever role needed it first.
List* handover_tablespaces() {
    List* tablespaces = lappend_oid(NIL, MyDatabaseTableSpace);
    List* names = NIL;
    SplitIdentifierString(pstrdup(GetConfigOption("temp_tablespaces", false, false)), ',', &names);
    for (const char* name : items_of<char>(names)) {
        const Oid tablespace = get_tablespace_oid(name, true);
        if (OidIsValid(tablespace)) tablespaces = list_append_unique_oid(tablespaces, tablespace);
    }
    return tablespaces;
}

void remove_handover_set(uint32 set, const List* tablespaces) {
    for (int i = 0; i < list_length(tablespaces); ++i) {
        FileSet files = set_of(MyProcPid, set, list_nth_oid(tablespaces, i));
        FileSetDeleteAll(&files);
    }
}

File create_handover_file(FileName& name) {
    FileSet candidates{};
    FileSetInit(&candidates);
    name.tablespace = candidates.tablespaces[ParallelWorkerNumber % candidates.ntablespaces];
    FileSet set = set_of(MyProc->lockGroupLeader->pid, name.set, name.tablespace);
    return FileSetCreate(&set, text_of(name));
}

File open_handover_file(const FileName& name) {
    FileSet set = set_of(MyProcPid, name.set, name.tablespace);
    const File file = FileSetOpen(&set, text_of(name), O_RDONLY);
    if (file <= 0) {
        ereport(
            ERROR, errcode_for_file_access(),
            errmsg("could not open temporary file \"%s\" of a parallel worker: %m", text_of(name)));
    }
    return file;
}

}  // namespace multiselect
