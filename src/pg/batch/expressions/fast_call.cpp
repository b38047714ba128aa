#include "pg/batch/expressions/fast_call.h"

extern "C" {
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

bool is_fixed(const Form& form, size_t index) {
    return (form.fixed_arguments >> index & 1) != 0;
}

// Sets up the form in `memory` for the values of its constant arguments. Returns false if the form
// does not support those values, or if the function is strict and one of them is NULL.
bool prepare(const Form& form, std::span<Step* const> arguments, Oid collation, bool is_strict,
             void* memory) {
    Constants constants{{}, collation};
    for (size_t i = 0; i < arguments.size(); ++i) {
        if (!is_fixed(form, i)) continue;
        constants.arguments[i] = static_cast<const Constant*>(arguments[i])->value();
        if (is_strict && constants.arguments[i].isnull) return false;
    }
    return form.prepare(constants, memory);
}

}  // namespace

bool FastCall::is_possible(const Form& form, const FunctionUse& use) {
    const std::span<Step* const> arguments = items_of<Step>(use.arguments);
    bool all_literal = true;
    for (size_t i = 0; i < arguments.size(); ++i) {
        if (!is_fixed(form, i)) continue;
        if (!arguments[i]->is_constant) return false;
        all_literal = all_literal && static_cast<const Constant*>(arguments[i])->is_literal();
    }
    return !all_literal || prepare(form, arguments, use.collation,
                                   form.fixed_arguments != 0 && func_strict(use.function),
                                   palloc(form.prepared_size));
}

FastCall::FastCall(Program& program, const FunctionUse& use, const Form& form)
    : Call(program, use), form_(form) {
    prepared = palloc(form.prepared_size);
    may_be_unpacked = form.returns_unpacked;
}

void FastCall::attach(RowMemory& memory) {
    Step::attach(memory);
    output = result;
    if (form_.uses_cells) cells = memory.take<Cell>();
}

// We prepare the form again for each scan, because settings such as the time zone may change
// between scans. That is cheap, because the one slow part, listing a time zone's changes of the
// clocks, is cached for the life of the process (forms/zone.cpp).
void FastCall::run(Rows rows) {
    const std::span<Step* const> steps = Call::arguments();
    if (unlikely(prepared_scan_ != program().memory().scan_number())) {
        is_prepared_ = in_context(program().evaluator().row_context(), [&] {
            return prepare(form_, steps, call().fncollation, call().flinfo->fn_strict, prepared);
        });
        program().evaluator().reset_row_context();
        prepared_scan_ = program().memory().scan_number();
    }
    if (unlikely(!is_prepared_)) return Call::run(rows);
    std::ranges::transform(steps, FormCall::arguments.begin(), &Step::result);
    // A function applied to a bucket, like the product in floor(x / 300) * 300, often has the same
    // arguments in all rows of a slice. We then run the form for the first row only, and copy its
    // result.
    const bool is_uniform = std::ranges::all_of(steps, [&](const Step* step) {
        return step->is_constant || step->result.is_uniform(rows);
    });
    form_.run(*this, is_uniform ? rows.first(1) : rows);
    if (!is_uniform) return;
    const Column column = result;
    const NullableDatum first = column.at(rows.front());
    for (const Row row : rows) column.set(row, first);
}

bool FastCall::ask_server(Row row) {
    ++declined_rows;
    return call_for_each({&row, 1});
}

// Returns the cache entry for a SameFor::number, which may hold another identity's answer. After
// many misses we replace the cache by an empty one four times as large. The server must then
// compute the old answers again, but growing fourfold amortizes that cost.
FastCall::Answer& FastCall::cache_entry_for(int64 number) {
    AnswerMemory& memory = program().answer_memory();
    if (answers_generation_ != memory.generation()) answers_ = {};
    const size_t size = std::max<size_t>(16, 4 * answers_.size());
    if (answers_.empty() || (misses_ > 2 * answers_.size() && size <= tuning::kMostSharedAnswers)) {
        answers_ = make_array<Answer>(size, memory.context());
        std::ranges::fill(answers_, Answer{});
        answers_generation_ = memory.generation();
        misses_ = 0;
    }
    return answers_[static_cast<size_t>(number) & (answers_.size() - 1)];
}

bool FastCall::share(Row row, SameFor same) {
    Answer& answer = cache_entry_for(same.number);
    if (answer.identity == same.identity) {
        result.set(row, answer.result);
        return true;
    }
    if (!call_for_each({&row, 1})) return false;
    ++misses_;
    NullableDatum given = result.at(row);
    if (!given.isnull && result_length() != 0) {
        given.value = in_context(program().answer_memory().context(),
                                 [&] { return datumCopy(given.value, false, result_length()); });
    }
    answer = {same.identity, given};
    return true;
}

}  // namespace multiselect
