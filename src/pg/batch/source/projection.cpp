#include "pg/batch/source/projection.h"

#include "pg/batch/expressions/compiler.h"

extern "C" {
#include <executor/instrument.h>
#include <nodes/nodeFuncs.h>
#include <optimizer/optimizer.h>
}

namespace multiselect {
namespace {

Expr* output_of(const Plan* plan, int number) {
    return list_nth_node(TargetEntry, plan->targetlist, number - 1)->expr;
}

// Returns true at a SubPlan. A rescan tells it of new parameters through the node that compiled it,
// so it cannot serve another.
bool forget_tables(Node* node, void* context) {
    if (node == nullptr) return false;
    if (IsA(node, Var)) castNode(Var, node)->varno = 0;
    return IsA(node, SubPlan) || expression_tree_walker(node, as_walker(forget_tables), context);
}

// A copy of the filter and the wanted outputs, in which columns do not name their table. NIL if
// they cannot be shared.
List* comparable_expressions(const Plan* plan, const Bitmapset* wanted) {
    List* all = lappend(NIL, plan->qual);
    for_each_member(wanted, [&](int number) { all = lappend(all, output_of(plan, number)); });
    auto* copy = static_cast<List*>(copyObjectImpl(all));
    return forget_tables(reinterpret_cast<Node*>(copy), nullptr) ? NIL : copy;
}

}  // namespace

Projection* Projection::of(PlanState* node, TupleDesc input, const Bitmapset* wanted) {
    for (List* expressions : {node->plan->targetlist, node->plan->qual}) {
        // The planner's verdict does not cover a function that it has inlined since.
        if (contain_volatile_functions(reinterpret_cast<Node*>(expressions)) ||
            bms_is_member(0, add_columns_of(expressions, nullptr)))
            return nullptr;
    }
    return make<Projection>(CurrentMemoryContext, node, input, wanted);
}

// The step between the filter and the output.
class Projection::Complete final : public Step {
  public:
    explicit Complete(Projection& owner) : owner_(owner) {}

    size_t row_bytes() const override { return 0; }
    void attach(RowMemory& /*memory*/) override {}
    void run(Rows rows) override {
        owner_.input_->complete_input({owner_.program_.input_columns(), rows},
                                      owner_.program_.slice_start());
    }

  private:
    Projection& owner_;
};

Projection::Projection(PlanState* node, TupleDesc input, const Bitmapset* wanted)
    : plan_(node->plan),
      program_(node, node->ps_ExprContext, input),
      passed_(&program_.all()),
      outputs_(make_array<Output>(static_cast<size_t>(bms_num_members(wanted)))),
      columns_(make_array<Column>(static_cast<size_t>(list_length(plan_->targetlist))).data()),
      filter_columns_(add_columns_of(plan_->qual, nullptr)) {
    Compiler compiler(program_, false);
    // Each only for the rows that passed those before it: the planner puts row security first.
    for (Expr* condition : items_of<Expr>(plan_->qual))
        passed_ = &compiler.where(condition, *passed_);
    program_.add<Complete>(*passed_, *this);

    Bitmapset* all = bms_copy(filter_columns_);
    Output* output = outputs_.data();
    for_each_member(wanted, [&](int number) {
        *output++ = {number, &compiler.server_value(output_of(plan_, number), *passed_)};
        all = add_columns_of(output_of(plan_, number), all);
    });
    all_columns_ = all;
    slow_expressions_ = compiler.slow_expressions();
    for_each_member(all, [&](int number) { program_.input(number); });
}

void Projection::visit_slow_expressions(VisitSlow visit) const {
    for (Expr* expression : items_of<Expr>(slow_expressions_)) visit(expression, plan_);
}

Batch Projection::next(ProjectionInput& input, PlanState* node) {
    input_ = &input;
    do {
        if (!program_.has_pending_rows()) program_.start(input.read_input());
        if (!program_.has_pending_rows()) {
            memory().end_scan();
            return {};
        }
        program_.run_slice();
        InstrCountFiltered1(node,
                            static_cast<double>(program_.all().rows.size() - passed_->rows.size()));
    } while (passed_->rows.empty());
    for (const auto [number, step] : outputs_) columns_[number - 1] = step->result;
    return {columns_, passed_->rows};
}

SharedProjections::SharedProjections() {
    garbage_ = AllocSetContextCreate(CurrentMemoryContext, "multiselect comparison",
                                     ALLOCSET_DEFAULT_SIZES);
}

Projection* SharedProjections::get(PlanState* scan, TupleDesc input, const Bitmapset* wanted) {
    const List* own =
        in_context(garbage_, [&] { return comparable_expressions(scan->plan, wanted); });
    const auto* same = std::ranges::find_if(latest_, [&](const Known& known) {
        return own != NIL && bms_equal(known.wanted, wanted) && equal(known.expressions, own);
    });
    Projection* projection = same != latest_.end() ? same->projection : nullptr;
    if (projection == nullptr) {
        projection = Projection::of(scan, input, wanted);
        if (projection != nullptr && own != NIL)
            latest_[count_++ % latest_.size()] = {copyObjectImpl(own), wanted, projection};
    }
    MemoryContextReset(garbage_);
    return projection;
}

}  // namespace multiselect
