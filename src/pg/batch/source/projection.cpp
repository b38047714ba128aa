#include "pg/batch/source/projection.h"

#include "pg/batch/expressions/compiler.h"

extern "C" {
#include <nodes/nodeFuncs.h>
#include <optimizer/clauses.h>
#include <optimizer/optimizer.h>
}

namespace multiselect {
namespace {

Expr* output_of(const NodeExpressions& expressions, int number) {
    return list_nth_node(TargetEntry, expressions.outputs, number - 1)->expr;
}

// An expression walker that sets the varno of each Var to 0. It returns true if it finds a SubPlan,
// which rules out sharing: a rescan tells a SubPlan of changed parameters through the plan node
// that compiled it, so it cannot serve another node.
bool erase_varnos(Node* node, void* context) {
    if (node == nullptr) return false;
    if (IsA(node, Var)) castNode(Var, node)->varno = 0;
    return IsA(node, SubPlan) || expression_tree_walker(node, as_walker(erase_varnos), context);
}

// Returns a copy of the qual and the wanted outputs in which no Var names its table, so that
// equal() can match the expressions of two partitions. Returns NIL if the expressions cannot be
// shared.
List* comparable_expressions(const NodeExpressions& expressions) {
    List* all = lappend(NIL, expressions.conditions);
    for_each_member(expressions.wanted,
                    [&](int number) { all = lappend(all, output_of(expressions, number)); });
    auto* copy = static_cast<List*>(copyObjectImpl(all));
    return erase_varnos(reinterpret_cast<Node*>(copy), nullptr) ? NIL : copy;
}

}  // namespace

Projection* Projection::of(const NodeExpressions& expressions) {
    const auto is_supported = [](void* expression) {
        auto* node = static_cast<Node*>(expression);
        if (IsA(node, Var)) return castNode(Var, node)->varattno > 0;
        // Our check for volatile functions at plan time (planner/volatility.h) does not cover a
        // function that the planner inlined afterwards. add_columns_of() reports a system column or
        // a whole-row Var as column 0.
        return !contain_volatile_functions(node) &&
               !bms_is_member(0, add_columns_of(node, nullptr));
    };
    const bool all_supported =
        std::ranges::all_of(items_of<Expr>(expressions.conditions), is_supported) &&
        std::ranges::all_of(items_of<TargetEntry>(expressions.outputs), is_supported,
                            &TargetEntry::expr);
    return all_supported ? make<Projection>(CurrentMemoryContext, expressions) : nullptr;
}

// The step that runs after the qual and before the outputs. It has the ProjectionInput fill in the
// remaining columns for the rows that passed.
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

Projection::Projection(const NodeExpressions& expressions)
    : expressions_(expressions),
      program_(expressions.node, expressions.node->ps_ExprContext, expressions.input),
      passed_(&program_.all()),
      outputs_(make_array<Output>(static_cast<size_t>(bms_num_members(expressions.wanted)))),
      columns_(make_array<Column>(static_cast<size_t>(list_length(expressions.outputs))).data()),
      filter_columns_(add_columns_of(expressions.conditions, nullptr)) {
    Compiler compiler(program_, false);
    // Each condition runs only for the rows that passed the earlier ones. Row-level security
    // depends on this, because the planner puts its conditions first.
    for (Expr* condition : items_of<Expr>(expressions.conditions))
        passed_ = &compiler.where(condition, *passed_);
    if (!outputs_.empty()) program_.add<Complete>(*passed_, *this);

    Bitmapset* all = bms_copy(filter_columns_);
    Output* output = outputs_.data();
    for_each_member(expressions.wanted, [&](int number) {
        *output++ = {number,
                     &compiler.materialized_value(output_of(expressions, number), *passed_)};
        all = add_columns_of(output_of(expressions, number), all);
    });
    all_columns_ = all;
    slow_expressions_ = compiler.slow_expressions();
    for_each_member(all, [&](int number) { program_.input(number); });
}

void Projection::visit_slow_expressions(VisitSlow visit) const {
    for (Expr* expression : items_of<Expr>(slow_expressions_))
        visit(expression, expressions_.node->plan);
}

// Returns whether the qual or a wanted output might raise an error for some row. They cannot if
// they pass columns only to leakproof functions, which raise no error that depends on their
// arguments.
bool Projection::may_fail() {
    if (!may_fail_) {
        may_fail_ = contain_leaked_vars(reinterpret_cast<Node*>(expressions_.conditions));
        for_each_member(expressions_.wanted, [&](int number) {
            may_fail_ = *may_fail_ || contain_leaked_vars(
                                          reinterpret_cast<Node*>(output_of(expressions_, number)));
        });
    }
    return *may_fail_;
}

// At Pace::kOneRow, no row after the first one that passes may raise an error, so we evaluate one
// row at a time. But that first row may be far away, so we still use whole slices if the
// expressions cannot fail.
Batch Projection::next(ProjectionInput& input, Pace pace) {
    input_ = &input;
    while (unreturned_.empty()) {
        if (!program_.has_pending_rows()) program_.start(input.read_input(pace));
        if (!program_.has_pending_rows()) {
            memory().end_scan();
            return {};
        }
        program_.run_slice(pace == Pace::kOneRow && may_fail() ? 1 : kBatchRows);
        input.count_rejected(program_.all().rows.size() - passed_->rows.size());
        unreturned_ = passed_->rows;
    }
    for (const auto [number, step] : outputs_) columns_[number - 1] = step->result;
    const Rows rows = pace == Pace::kOneRow ? unreturned_.first(1) : unreturned_;
    unreturned_ = unreturned_.subspan(rows.size());
    return {columns_, rows};
}

void Projection::stop() {
    unreturned_ = {};
    program_.start({});
    memory().end_scan();
}

Rows Projection::filter(const Batch& batch, Row* memory) {
    Row* end = memory;
    for (program_.start(batch); program_.has_pending_rows();) {
        program_.run_slice();
        for (const Row row : passed_->rows) *end++ = static_cast<Row>(row + program_.slice_start());
    }
    return {memory, end};
}

SharedProjections::SharedProjections() {
    scratch_context_ = AllocSetContextCreate(CurrentMemoryContext, "multiselect comparison",
                                             ALLOCSET_DEFAULT_SIZES);
}

Projection* SharedProjections::get(const NodeExpressions& expressions) {
    const Bitmapset* wanted = expressions.wanted;
    const List* own =
        in_context(scratch_context_, [&] { return comparable_expressions(expressions); });
    const auto* same = std::ranges::find_if(latest_, [&](const Known& known) {
        return own != NIL && bms_equal(known.wanted, wanted) && equal(known.expressions, own);
    });
    Projection* projection = same != latest_.end() ? same->projection : nullptr;
    if (projection == nullptr) {
        projection = Projection::of(expressions);
        if (projection != nullptr && own != NIL)
            latest_[count_++ % latest_.size()] = {copyObjectImpl(own), wanted, projection};
    }
    MemoryContextReset(scratch_context_);
    return projection;
}

}  // namespace multiselect
