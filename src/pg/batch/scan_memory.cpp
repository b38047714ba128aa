#include "pg/batch/scan_memory.h"

extern "C" {
#include <utils/datum.h>
}

namespace multiselect {

Datum ScanMemory::keep(Datum value, int length) {
    const Datum copy = in_context(values_, [&] { return datumCopy(value, false, length); });
    count_kept(datumGetSize(copy, false, length));
    return copy;
}

Column* BatchBuffer::columns(const ScanMemory& memory) {
    return columns_.get(memory, [&] {
        auto* columns = static_cast<Column*>(palloc0(column_count_ * sizeof(Column)));
        for_each_member(wanted_,
                        [&](int number) { columns[number - 1] = ColumnBuffer().get(memory); });
        return columns;
    });
}

}  // namespace multiselect
