// Evaluates a plan node's expressions for rows of a batch, with the server's own engine.
#pragma once

#include "pg/batch/scan_memory.h"

extern "C" {
#include <executor/executor.h>
#include <pgtime.h>
}

namespace multiselect {

// Adds the attribute numbers of an expression's columns, with 0 for any that is not an ordinary
// one.
Bitmapset* add_columns_of(void* expression, Bitmapset* columns);

// Without the casts that change no bit.
Expr* without_relabeling(void* expression);

// Whether the expression gives the same for all rows of a scan, as an index condition's argument
// must.
bool is_scan_constant(void* expression);

struct RowExpression {
    ExprState* state;
    std::span<const int> columns;
};

class Evaluator {
  public:
    // The expressions are `node`'s, and their columns those of `input`. They are evaluated in
    // `context`.
    Evaluator(PlanState* node, ExprContext* context, TupleDesc input)
        : node_(node), context_(context), input_(input), memory_(node->state) {}

    ScanMemory& memory() { return memory_; }
    // For the garbage of one row.
    MemoryContext row_context() const { return context_->ecxt_per_tuple_memory; }
    void forget_row() const { reset_if_used(row_context()); }

    // Only while the executor starts, as it checks the rights of the current role.
    RowExpression compile(Expr* expression);

    // The result may lie in row_context.
    NullableDatum evaluate(const RowExpression& expression, const Batch& batch, Row row) const {
        for (const int number : expression.columns) {
            slot_->tts_values[number - 1] = batch.column(number).values[row];
            slot_->tts_isnull[number - 1] = batch.column(number).nulls[row];
        }
        context_->ecxt_scantuple = context_->ecxt_outertuple = slot_;
        NullableDatum result{};
        result.value = ExecEvalExprSwitchContext(expression.state, context_, &result.isnull);
        return result;
    }

  private:
    PlanState* node_;
    ExprContext* context_;
    TupleDesc input_;
    TupleTableSlot* slot_ = nullptr;
    ScanMemory memory_;
};

// An expression that passes is_scan_constant. It is evaluated once in a scan, and only if a row
// needs it: it may raise an error, or run a subquery.
class ScanConstant {
  public:
    ScanConstant(Evaluator& evaluator, Expr* expression);

    NullableDatum get() {
        if (expression_.state != nullptr && scan_number_ != evaluator_.memory().scan_number())
            evaluate();
        return value_;
    }
    // Changes with the value, so that a rescan can keep what was made from it.
    uint64 version() const { return version_; }

  private:
    void evaluate();

    Evaluator& evaluator_;
    RowExpression expression_{};  // none for a literal
    MemoryContext context_ = CurrentMemoryContext;
    int16 length_ = 0;
    bool by_value_ = true;
    NullableDatum value_{0, true};
    uint64 scan_number_ = 0;
    uint64 version_ = 1;
};

// Something that is made from constants, and again only if one of them or the time zone changes.
template <class T>
class Prepared {
  public:
    // `version` is the sum of the constants' versions. What `create` allocates lasts as its result
    // does.
    template <class Create>
    T& get(const ScanMemory& memory, uint64 version, const Create& create) {
        MemoryContext& context = context_.get(memory, [&] {
            version_ = 0;
            return AllocSetContextCreate(CurrentMemoryContext, "multiselect constants",
                                         ALLOCSET_SMALL_SIZES);
        });
        if (unlikely(version != version_ || zone_ != session_timezone)) {
            MemoryContextReset(context);
            value_ = in_context(context, create);
            version_ = version;
            zone_ = session_timezone;
        }
        return value_;
    }

  private:
    T value_{};
    OnDemand<MemoryContext> context_;
    uint64 version_ = 0;
    const pg_tz* zone_ = nullptr;
};

// A call of a strict function, of which one argument differs from row to row.
class BoundFunction {
  public:
    // None unless the expression is such a call, of a built-in function that is not volatile.
    static BoundFunction* bind(Evaluator& evaluator, Expr* expression);

    BoundFunction(Evaluator& evaluator, Expr* call, Oid function, Oid collation, List* arguments,
                  int varying);

    Oid oid() const { return function_.fn_oid; }
    Expr* varying_argument() const { return static_cast<Expr*>(list_nth(arguments_, varying_)); }

    // To be called for each batch. Returns false if a constant is NULL, and so is every result.
    bool prepare();
    uint64 version() const { return version_; }
    Datum constant(int index) const { return call_->args[index].value; }

    NullableDatum operator()(Datum argument) const {
        call_->args[varying_] = {argument, false};
        call_->isnull = false;
        const Datum result = FunctionCallInvoke(call_);
        return {result, call_->isnull};
    }

  private:
    FmgrInfo function_{};
    FunctionCallInfo call_;
    List* arguments_;
    int varying_;
    uint64 version_ = 0;
    List* constants_ = NIL;  // null for the varying argument
};

}  // namespace multiselect
