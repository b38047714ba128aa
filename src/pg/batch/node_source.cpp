#include "pg/batch/node_source.h"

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

bool ProjectingSource::supports(const Plan* plan) {
    return !bms_is_member(0, add_columns_of(plan->targetlist, add_columns_of(plan->qual, nullptr)));
}

ProjectingSource::ProjectingSource(PlanState* node, TupleDesc input, const Bitmapset* wanted)
    : NodeSource(node),
      evaluator_(node, node->ps_ExprContext, input),
      filter_(evaluator_, node->plan->qual),
      projection_(evaluator_, node->plan->targetlist, wanted),
      filter_columns_(add_columns_of(node->plan->qual, nullptr)) {
    Bitmapset* all = bms_copy(filter_columns_);
    for_each_member(wanted, [&](int number) {
        all = add_columns_of(list_nth(node->plan->targetlist, number - 1), all);
    });
    all_columns_ = all;
}

Batch ProjectingSource::produce() {
    while (passed_.rows.empty()) {
        CHECK_FOR_INTERRUPTS();
        const Batch input = read_input();
        if (input.rows.empty()) {
            memory().end_scan();
            return {};
        }
        passed_ = input.with_rows(filter_.apply(input));
        InstrCountFiltered1(node(), static_cast<double>(input.rows.size() - passed_.rows.size()));
        if (!passed_.rows.empty()) complete_input(passed_);
    }
    const Batch output = projection_.compute(passed_);
    passed_.rows = passed_.rows.subspan(output.rows.size());
    return output;
}

}  // namespace multiselect
