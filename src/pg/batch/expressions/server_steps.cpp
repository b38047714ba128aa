#include "pg/batch/expressions/server_steps.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <utils/builtins.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

namespace multiselect {

Constant::Constant(Program& program, Expr* expression) : program_(program) {
    is_constant = true;
    if (IsA(expression, Const)) {
        value_ = {castNode(Const, expression)->constvalue,
                  castNode(Const, expression)->constisnull};
        return;
    }
    expression_ = program.evaluator().compile(expression);
    get_typlenbyval(exprType(reinterpret_cast<Node*>(expression)), &length_, &by_value_);
}

void Constant::attach(RowMemory& memory) {
    Step::attach(memory);
    filled_ = 0;
}

void Constant::run(Rows rows) {
    if (!is_literal() && scan_number_ != program_.memory().scan_number()) evaluate();
    for (; filled_ <= rows.back(); ++filled_) result.set(static_cast<Row>(filled_), value_);
}

void Constant::evaluate() {
    NullableDatum fresh = program_.evaluator().evaluate(expression_, {}, 0);
    if (!fresh.isnull)
        fresh.value =
            in_context(context_, [&] { return datumCopy(fresh.value, by_value_, length_); });
    program_.evaluator().reset_row_context();
    scan_number_ = program_.memory().scan_number();
    if (fresh.isnull != value_.isnull ||
        (!fresh.isnull && !datumIsEqual(fresh.value, value_.value, by_value_, length_))) {
        std::swap(fresh, value_);
        ++version_;
        filled_ = 0;
    }
    if (!fresh.isnull && !by_value_) pfree(DatumGetPointer(fresh.value));
}

RowByRow::RowByRow(Program& program, Oid result_type) : program_(program) {
    get_typlenbyval(result_type, &length_, &by_value_);
    if (!by_value_) program.note_step_that_may_postpone();
}

// Returns `value`, or a copy of it, that stays valid until the next slice. An expanded object is
// always flattened, because a function that receives one may modify it in place, and several steps
// may read this result.
Datum RowByRow::keep(Datum value, bool needs_no_copy) const {
    if (needs_no_copy && (length_ != -1 || !VARATT_IS_EXTERNAL_EXPANDED(DatumGetPointer(value))))
        return value;
    const Datum copy = program_.memory().keep(value, length_);
    if (needs_no_copy && DatumIsReadWriteExpandedObject(value, false, -1))
        DeleteExpandedObject(value);
    return copy;
}

Call::Call(Program& program, const FunctionUse& use)
    : RowByRow(program, use.result_type),
      arguments_(items_of<Step>(use.arguments)),
      parses_text_(use.parses_text) {
    // An input function takes two more arguments: the type's OID and a typmod.
    const size_t count = parses_text_ ? 3 : arguments_.size();
    call_ = static_cast<FunctionCallInfo>(palloc0(SizeForFunctionCallInfo(count)));
    fmgr_info(use.function, &function_);
    fmgr_info_set_expr(reinterpret_cast<Node*>(use.expression), &function_);
    InitFunctionCallInfoData(*call_, &function_, static_cast<short>(count), use.collation, nullptr,
                             nullptr);
    if (!parses_text_) return;
    call_->args[1] = {ObjectIdGetDatum(use.result_type), false};
    call_->args[2] = {Int32GetDatum(-1), false};
}

inline NullableDatum Call::invoke(Row row) {
    bool any_null = false;
    NullableDatum* next = call_->args;
    for (const Step* argument : arguments_) {
        *next = argument->result.at(row);
        if (argument->may_be_unpacked && !next->isnull)
            next->value = materialize_value(next->value);
        any_null |= next++->isnull;
    }
    if (any_null && function_.fn_strict) return {0, true};
    if (parses_text_)
        call_->args[0].value = CStringGetDatum(TextDatumGetCString(call_->args[0].value));
    call_->isnull = false;
    const Datum value = FunctionCallInvoke(call_);
    return {value, call_->isnull};
}

bool Call::call_for_each(Rows rows) {
    return compute_each(rows, function_.fn_oid < FirstGenbkiObjectId,
                        [&](Row row) { return invoke(row); });
}

Interpret::Interpret(Program& program, Expr* expression)
    : RowByRow(program, exprType(reinterpret_cast<Node*>(expression))),
      expression_(program.evaluator().compile(expression)) {
    for (const int number : expression_.columns) program.input(number);
}

void Interpret::run(Rows rows) {
    const Batch input{program().input_columns(), rows};
    compute_each(rows, false,
                 [&](Row row) { return program().evaluator().evaluate(expression_, input, row); });
}

// TEXTOID stands for any varlena type here: every type that can be unpacked is one, and RowByRow
// needs only its typlen and typbyval.
Materialize::Materialize(Program& program, const Step& unpacked)
    : RowByRow(program, TEXTOID), unpacked_(unpacked) {}

void Materialize::attach(RowMemory& memory) {
    Step::attach(memory);
    cells_ = memory.take<Cell>();
}

// A bucket such as floor(x / 300) often has the same Cell in consecutive rows. We give those rows
// the same Datum too, so that Column::is_uniform can see that they are equal, and their group is
// looked up only once.
void Materialize::run(Rows rows) {
    const Column unpacked = unpacked_.result;
    const Column output = result;
    const Cell* last_number = nullptr;
    Datum last = 0;
    for (const Row& row : rows) {
        const Cell* number =
            unpacked.nulls[row] ? nullptr : Cell::of(unpacked.values[row], Cell::kNumeric);
        if (number != nullptr) {
            if (number != last_number) last = write_numeric(number->numeric(), &cells_[row]);
            last_number = number;
            output.set(row, {last, false});
        } else if (unpacked.nulls[row]) {
            output.nulls[row] = true;
        } else if (
            !compute_each({&row, 1}, true, [&](Row) {
                return NullableDatum{materialize_value(unpacked.values[row], &cells_[row]), false};
            })) {
            return;
        }
    }
}

}  // namespace multiselect
