#include "pg/batch/source/node_source.h"

extern "C" {
#include <executor/instrument.h>
}

namespace multiselect {

Batch NodeSource::next() {
    check_stack_depth();
    if (node_->chgParam != nullptr) ExecReScan(node_);
    if (node_->instrument == nullptr) return produce();
    InstrStartNode(node_->instrument);
    const Batch batch = produce();
    InstrStopNode(node_->instrument, static_cast<double>(batch.rows.size()));
    return batch;
}

}  // namespace multiselect
