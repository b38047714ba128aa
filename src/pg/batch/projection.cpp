#include "pg/batch/projection.h"

#include "pg/batch/time_buckets.h"

extern "C" {
#include <nodes/nodeFuncs.h>
#include <utils/lsyscache.h>
}

namespace multiselect {

// Makes one column for a whole batch.
class Projection::Step {
  public:
    virtual void run(const Batch& input) = 0;

  protected:
    ~Step() = default;
};

struct Projection::Computed {
    RowExpression expression;
    Column* output;
    ColumnBuffer buffer;
    int16 length;
    bool by_value;
};

namespace {

class InputColumn final : public Projection::Step {
  public:
    InputColumn(int number, Column* output) : number_(number), output_(output) {}

    void run(const Batch& input) override { *output_ = input.column(number_); }

  private:
    int number_;
    Column* output_;
};

class ConstantColumn final : public Projection::Step {
  public:
    ConstantColumn(Evaluator& evaluator, Expr* expression, Column* output)
        : memory_(evaluator.memory()), constant_(evaluator, expression), output_(output) {}

    void run(const Batch& /*input*/) override {
        *output_ = column_.get(memory_, [&] {
            const NullableDatum constant = constant_.get();
            const Column column = ColumnBuffer().get(memory_);
            std::fill_n(column.values, kBatchRows, constant.value);
            std::fill_n(column.nulls, kBatchRows, constant.isnull);
            return column;
        });
    }

  private:
    ScanMemory& memory_;
    ScanConstant constant_;
    PerScan<Column> column_;
    Column* output_;
};

// A built-in function from one machine word to another, such as a cast or date_bin.
class FunctionColumn final : public Projection::Step {
  public:
    FunctionColumn(Evaluator& evaluator, BoundFunction& function, const Column* argument,
                   Column* output)
        : evaluator_(evaluator), function_(function), argument_(argument), output_(output) {}

    void run(const Batch& input) override {
        const Column result = *output_ = buffer_.get(evaluator_.memory());
        if (!function_.prepare()) {
            std::fill_n(result.nulls, kBatchRows, true);
            return;
        }
        TimeBuckets* buckets =
            buckets_.get(evaluator_.memory(), [&] { return TimeBuckets::create(function_); });
        in_context(evaluator_.row_context(), [&] {
            if (buckets != nullptr) return buckets->compute(input.rows, *argument_, result);
            const Column argument = *argument_;
            for (const Row row : input.rows) {
                const NullableDatum value =
                    argument.nulls[row] ? NullableDatum{0, true} : function_(argument.values[row]);
                result.values[row] = value.value;
                result.nulls[row] = value.isnull;
            }
        });
        evaluator_.forget_row();
    }

  private:
    Evaluator& evaluator_;
    BoundFunction& function_;
    const Column* argument_;
    Column* output_;
    ColumnBuffer buffer_;
    PerScan<TimeBuckets*> buckets_;
};

bool is_by_value(Expr* expression) {
    return get_typbyval(exprType(reinterpret_cast<Node*>(expression)));
}

}  // namespace

Projection::Projection(Evaluator& evaluator, List* targets, const Bitmapset* wanted)
    : evaluator_(evaluator),
      columns_(static_cast<Column*>(
          palloc0(static_cast<size_t>(list_length(targets)) * sizeof(Column)))) {
    for_each_member(wanted, [&](int number) {
        add(list_nth_node(TargetEntry, targets, number - 1)->expr, &columns_[number - 1]);
    });
}

void Projection::add(Expr* expression, Column* output) {
    check_stack_depth();
    MemoryContext context = CurrentMemoryContext;
    expression = without_relabeling(expression);
    Step* step = nullptr;
    if (IsA(expression, Var)) {
        step = make<InputColumn>(context, castNode(Var, expression)->varattno, output);
    } else if (is_scan_constant(expression)) {
        step = make<ConstantColumn>(context, evaluator_, expression, output);
    } else if (BoundFunction* function = BoundFunction::bind(evaluator_, expression);
               function != nullptr && is_by_value(expression) &&
               is_by_value(function->varying_argument())) {
        auto* argument = make<Column>(context);
        add(function->varying_argument(), argument);
        step = make<FunctionColumn>(context, evaluator_, *function, argument, output);
    } else {
        auto* computed =
            make<Computed>(context, Computed{evaluator_.compile(expression), output, {}, 0, false});
        get_typlenbyval(exprType(reinterpret_cast<Node*>(expression)), &computed->length,
                        &computed->by_value);
        computed_ = lappend(computed_, computed);
        return;
    }
    steps_ = lappend(steps_, step);
}

Rows Projection::evaluate_by_row(const Batch& input) {
    ScanMemory& memory = evaluator_.memory();
    memory.forget_values();
    const std::span<Computed* const> all = items_of<Computed>(computed_);
    for (Computed* computed : all) *computed->output = computed->buffer.get(memory);
    size_t done = 0;
    for (; done < input.rows.size() && !memory.is_full(); ++done) {
        CHECK_FOR_INTERRUPTS();
        const Row row = input.rows[done];
        for (const Computed* computed : all) {
            const auto [value, is_null] = evaluator_.evaluate(computed->expression, input, row);
            computed->output->nulls[row] = is_null;
            computed->output->values[row] =
                is_null || computed->by_value ? value : memory.keep(value, computed->length);
        }
        evaluator_.forget_row();
    }
    return input.rows.first(done);
}

Batch Projection::compute(const Batch& input) {
    const Batch front = computed_ == NIL ? input : input.with_rows(evaluate_by_row(input));
    for (Step* step : items_of<Step>(steps_)) step->run(front);
    return {columns_, front.rows};
}

}  // namespace multiselect
