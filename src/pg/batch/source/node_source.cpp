#include "pg/batch/source/node_source.h"

extern "C" {
#include <executor/instrument.h>
}

namespace multiselect {

Batch NodeSource::next(Pace pace) {
    check_stack_depth();
    if (node_->chgParam != nullptr) ExecReScan(node_);
    if (node_->instrument == nullptr) return produce(pace);
    InstrStartNode(node_->instrument);
    const Batch batch = produce(pace);
    InstrStopNode(node_->instrument, static_cast<double>(batch.rows.size()));
    return batch;
}

}  // namespace multiselect
