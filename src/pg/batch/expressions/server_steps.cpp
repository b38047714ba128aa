#include "pg/batch/expressions/server_steps.h"

extern "C" {
#include <access/transam.h>
#include <nodes/nodeFuncs.h>
#include <utils/expandeddatum.h>
#include <utils/lsyscache.h>
}

namespace multiselect {

void Constant::attach(RowMemory& memory) {
    Step::attach(memory);
    filled_ = 0;
}

void Constant::run(Rows rows) {
    const NullableDatum value = constant_.get();
    if (std::exchange(version_, constant_.version()) != constant_.version()) filled_ = 0;
    for (; filled_ <= rows.back(); ++filled_) result.set(static_cast<Row>(filled_), value);
}

RowByRow::RowByRow(Program& program, Oid result_type) : program_(program) {
    get_typlenbyval(result_type, &length_, &by_value_);
    if (!by_value_) program.note_step_that_puts_off();
}

template <class Compute>
void RowByRow::compute_each(Rows rows, bool lasts, const Compute& compute) {
    const Column output = result;
    MemoryContext garbage = program_.evaluator().row_context();
    const ScanMemory& memory = program_.memory();
    in_context(!by_value_ && lasts ? memory.values_context() : garbage, [&] {
        for (const Row row : rows) {
            CHECK_FOR_INTERRUPTS();
            if (!by_value_ && program_.puts_off(row)) return;
            NullableDatum value = compute(row);
            // Whoever gets an expanded value may change it, and several steps may get this one.
            if (!by_value_ && !value.isnull &&
                (!lasts ||
                 (length_ == -1 && VARATT_IS_EXTERNAL_EXPANDED(DatumGetPointer(value.value))))) {
                const Datum copy = memory.keep(value.value, length_);
                if (lasts && DatumIsReadWriteExpandedObject(value.value, false, -1))
                    DeleteExpandedObject(value.value);
                value.value = copy;
            }
            output.set(row, value);
            reset_if_used(garbage);
        }
    });
}

Call::Call(Program& program, Expr* call, Oid function, Oid result_type, Oid collation,
           List* arguments)
    : RowByRow(program, result_type),
      call_(static_cast<FunctionCallInfo>(
          palloc0(SizeForFunctionCallInfo(static_cast<size_t>(list_length(arguments)))))),
      arguments_(items_of<Step>(arguments)) {
    fmgr_info(function, &function_);
    fmgr_info_set_expr(reinterpret_cast<Node*>(call), &function_);
    InitFunctionCallInfoData(*call_, &function_, static_cast<short>(arguments_.size()), collation,
                             nullptr, nullptr);
}

void Call::run(Rows rows) {
    compute_each(rows, function_.fn_oid < FirstGenbkiObjectId, [&](Row row) {
        bool any_null = false;
        NullableDatum* next = call_->args;
        for (const Step* argument : arguments_) {
            *next = argument->result.at(row);
            any_null |= next++->isnull;
        }
        if (any_null && function_.fn_strict) return NullableDatum{0, true};
        call_->isnull = false;
        const Datum value = FunctionCallInvoke(call_);
        return NullableDatum{value, call_->isnull};
    });
}

Evaluate::Evaluate(Program& program, Expr* expression)
    : RowByRow(program, exprType(reinterpret_cast<Node*>(expression))),
      expression_(program.evaluator().compile(expression)) {
    for (const int number : expression_.columns) program.input(number);
}

void Evaluate::run(Rows rows) {
    const Batch input{program().input_columns(), rows};
    compute_each(rows, false,
                 [&](Row row) { return program().evaluator().evaluate(expression_, input, row); });
}

}  // namespace multiselect
