#include "pg/batch/input/node_source.h"

#include "pg/batch/expressions/compiler.h"

extern "C" {
#include <executor/instrument.h>
#include <optimizer/optimizer.h>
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
    // The planner's verdict does not cover a function that it has inlined since.
    for (List* expressions : {plan->targetlist, plan->qual}) {
        if (contain_volatile_functions(reinterpret_cast<Node*>(expressions))) return false;
    }
    return !bms_is_member(0, add_columns_of(plan->targetlist, add_columns_of(plan->qual, nullptr)));
}

// The step between the filter and the output.
class ProjectingSource::Complete final : public Step {
  public:
    explicit Complete(ProjectingSource& source) : source_(source) {}

    size_t row_bytes() const override { return 0; }
    void attach(RowMemory& /*memory*/) override {}
    void run(Rows rows) override {
        source_.complete_input({source_.program_.input_columns(), rows},
                               source_.program_.slice_start());
    }

  private:
    ProjectingSource& source_;
};

ProjectingSource::ProjectingSource(PlanState* node, TupleDesc input, const Bitmapset* wanted)
    : NodeSource(node),
      program_(node, node->ps_ExprContext, input),
      passed_(&program_.all()),
      outputs_(make_array<Output>(static_cast<size_t>(bms_num_members(wanted)))),
      columns_(make_array<Column>(static_cast<size_t>(list_length(node->plan->targetlist))).data()),
      filter_columns_(add_columns_of(node->plan->qual, nullptr)) {
    Compiler compiler(program_, false);
    // Each only for the rows that passed those before it: the planner puts row security first.
    for (Expr* condition : items_of<Expr>(node->plan->qual))
        passed_ = &compiler.where(condition, *passed_);
    program_.add<Complete>(*passed_, *this);

    Bitmapset* all = bms_copy(filter_columns_);
    Output* output = outputs_.data();
    for_each_member(wanted, [&](int number) {
        Expr* expression = list_nth_node(TargetEntry, node->plan->targetlist, number - 1)->expr;
        *output++ = {number, &compiler.server_value(expression, *passed_)};
        all = add_columns_of(expression, all);
    });
    all_columns_ = all;
    slow_expressions_ = compiler.slow_expressions();
    for_each_member(all, [&](int number) { program_.input(number); });
}

void ProjectingSource::visit_slow_expressions(VisitSlow visit) const {
    for (Expr* expression : items_of<Expr>(slow_expressions_)) visit(expression, node()->plan);
}

Batch ProjectingSource::produce() {
    do {
        if (!program_.has_pending_rows()) program_.start(read_input());
        if (!program_.has_pending_rows()) {
            memory().end_scan();
            return {};
        }
        program_.run_slice();
        InstrCountFiltered1(node(),
                            static_cast<double>(program_.all().rows.size() - passed_->rows.size()));
    } while (passed_->rows.empty());
    for (const auto [number, step] : outputs_) columns_[number - 1] = step->result;
    return {columns_, passed_->rows};
}

}  // namespace multiselect
