// A fast form is a plain function that gives what one of the server's does, for one row.
//
// To add one, write a function of the types in arguments.h, and list it with the server's function
// in its family's file. It gets no NULLs and raises no errors: it declines any row that is not
// plain sailing, and the server's function takes over. A form that needs constants is a class with
// `static std::optional<Class> prepare(const Constants&)` and an `operator()`.
#pragma once

#include "pg/batch/batch.h"
#include "pg/batch/expressions/forms/arguments.h"

extern "C" {
#include <utils/fmgroids.h>
}

namespace multiselect {

// --- What a form may return in the place of a value

enum class NoValue : uint8_t { kDecline, kNullResult };
using enum NoValue;

// The result is the same for all rows that have this identity, so the server is asked only once.
// Neighbouring identities have consecutive numbers.
struct SameFor {
    int64 identity;  // not the least int64
    int64 number;
};

template <class T>
struct Result {
    enum Kind : uint8_t { kValue, kDeclined, kIsNull, kShared };

    Kind kind;
    T value{};
    SameFor same{};

    Result(const T& result) : kind(kValue), value(result) {}
    Result(const Maybe<T>& result) : kind(result ? kValue : kDeclined), value(*result) {}
    Result(NoValue none) : kind(none == kDecline ? kDeclined : kIsNull) {}
    Result(SameFor shared) : kind(kShared), same(shared) {}
};

// --- How the node runs a form

constexpr size_t kMostFormArguments = 5;

struct Constants {
    // Only those that the form takes as Fixed. If the function is strict, none is NULL.
    std::array<NullableDatum, kMostFormArguments> arguments;
    Oid collation;

    Datum operator[](size_t index) const { return arguments[index].value; }
};

class FormCall {
  public:
    std::array<Column, kMostFormArguments> arguments;
    Column output;
    Cell* cells = nullptr;
    void* prepared = nullptr;

    // Both set the row's result. They return false if it and all later rows have been put off.
    virtual bool ask_server(Row row) = 0;
    virtual bool share(Row row, SameFor same) = 0;

  protected:
    ~FormCall() = default;
};

struct Form {
    Oid function;
    uint8 fixed_arguments;  // as bits, the lowest for the first
    bool uses_cells;
    bool returns_unpacked;
    size_t prepared_size;
    // Returns false if there is no form for these constants. It may leave garbage.
    bool (*prepare)(const Constants& constants, void* memory);
    void (*run)(FormCall& call, Rows rows);
};

// Null if the function has none.
const Form* find_form(Oid function);

// The families.
std::span<const Form> integer_forms();
std::span<const Form> float_forms();
std::span<const Form> numeric_forms();
std::span<const Form> conversion_forms();
std::span<const Form> comparison_forms();
std::span<const Form> time_forms();
std::span<const Form> calendar_forms();
std::span<const Form> json_forms();
std::span<const Form> text_forms();
std::span<const Form> bucket_forms();
// These have no fixed function.
const Form* find_time_bucket_form(Oid function);

// For the tests: how many rows all forms have passed to the server in this process.
extern uint64 declined_rows;

// For `prepare`, of a form that has one member.
template <class Class, class Member>
std::optional<Class> form_with(const std::optional<Member>& member) {
    return member ? std::optional(Class{*member}) : std::nullopt;
}

// --- From a function to a Form

template <class T>
Result<T> as_result(const T& value);
template <class T>
Result<T> as_result(const Maybe<T>& value);
template <class T>
Result<T> as_result(const Result<T>& value);

template <class Class, class Returned, class... Arguments>
struct FormLoop {
    using Outcome = decltype(as_result(std::declval<Returned>()));
    using Value = decltype(Outcome::value);
    static_assert(alignof(Class) <= MAXIMUM_ALIGNOF && std::is_trivially_copyable_v<Class>);
    using Indexes = std::index_sequence_for<Arguments...>;

    template <size_t... kIndexes>
    [[gnu::flatten]] static void run(FormCall& call, Rows rows,
                                     std::index_sequence<kIndexes...> /*indexes*/) {
        // Copies, which no store to a column can change.
        Class form = *static_cast<Class*>(call.prepared);
        const std::array<Column, sizeof...(Arguments)> columns = {call.arguments[kIndexes]...};
        const Column output = call.output;
        Cell* const cells = call.cells;
        const auto compute = [&](const Maybe<Arguments>&... arguments) -> Outcome {
            if (unlikely(!(arguments && ...))) return kDecline;
            return form(*arguments...);
        };
        // A run of equal whole numbers, as buckets have, gets one cell. Later steps see that by its
        // address.
        const Cell* last_cell = nullptr;
        const auto write = [&](const Value& value, Row row) {
            if constexpr (std::is_same_v<Value, ShortNumeric>) {
                if (value.scale == 0 && last_cell != nullptr && last_cell->numeric() == value)
                    return PointerGetDatum(last_cell);
                last_cell = &cells[row];
            }
            return write_result(value, cells, row);
        };
        int64 last_identity = PG_INT64_MIN;
        NullableDatum last_shared{};
        for (const Row row : rows) {
            if (unlikely(
                    (... | (!std::is_same_v<Arguments, Fixed> && columns[kIndexes].nulls[row])))) {
                output.nulls[row] = true;
                continue;
            }
            Outcome outcome = compute(read_argument<Arguments>(columns[kIndexes].values[row])...);
            if (likely(outcome.kind == Outcome::kValue)) {
                output.set(row, {write(outcome.value, row), false});
            } else if (outcome.kind == Outcome::kIsNull) {
                output.nulls[row] = true;
            } else if (outcome.kind == Outcome::kDeclined) {
                if (!call.ask_server(row)) break;
            } else if (outcome.same.identity == last_identity) {
                output.set(row, last_shared);
            } else {
                if (!call.share(row, outcome.same)) break;
                last_identity = outcome.same.identity;
                last_shared = output.at(row);
            }
        }
        *static_cast<Class*>(call.prepared) = form;
    }

    static bool prepare(const Constants& constants, void* memory) {
        std::optional<Class> form;
        if constexpr (std::is_empty_v<Class> && !requires { Class::prepare(constants); }) {
            form.emplace();
        } else {
            form = Class::prepare(constants);
        }
        if (form) new (memory) Class(*form);
        return form.has_value();
    }

    static constexpr Form describe(Oid function) {
        uint8 fixed = 0;
        int index = 0;
        ((fixed |= static_cast<uint8>(std::is_same_v<Arguments, Fixed> << index++)), ...);
        return {function,
                fixed,
                !std::is_arithmetic_v<Value>,
                kIsUnpacked<Value>,
                sizeof(Class),
                prepare,
                [](FormCall& call, Rows rows) { run(call, rows, Indexes()); }};
    }
};

template <class Class, class Returned, class... Arguments>
FormLoop<Class, Returned, Arguments...> loop_for(Returned (Class::*)(Arguments...));
template <class Class, class Returned, class... Arguments>
FormLoop<Class, Returned, Arguments...> loop_for(Returned (Class::*)(Arguments...) const);

template <auto kFunction>
struct PlainForm;
template <class Returned, class... Arguments, Returned (*kFunction)(Arguments...)>
struct PlainForm<kFunction> {
    Returned operator()(Arguments... arguments) const { return kFunction(arguments...); }
};

template <class Class>
constexpr Form form(Oid function) {
    return decltype(loop_for(&Class::operator()))::describe(function);
}

template <auto kFunction>
constexpr Form form(Oid function) {
    return form<PlainForm<kFunction>>(function);
}

}  // namespace multiselect
