// Defines fast forms. A fast form is a C++ function that computes the result of one of the server's
// functions for one row, without the cost of an fmgr call. The expression compiler looks forms up
// with find_form(), and FastCall (fast_call.h) runs them over many rows at a time.
//
// To add a form, write a function that takes and returns the types in arguments.h, and list it
// under the OID of the server's function in the file for its family, such as integers.cpp. A form
// is not called for a row that has a NULL argument; that row's result is NULL. The exception is a
// ConstantArgument of a function that is not strict, whose NULL the form's prepare() must handle. A
// form raises no errors. Instead it declines any row that is not a simple case, such as one that
// overflows, and the server's function is called for that row.
//
// A form that depends on constants, such as the unit in date_trunc('hour', t), is a class. Its
// `static std::optional<Class> prepare(const Constants&)` reads the constants, and its `operator()`
// computes a row's result.
#pragma once

#include "pg/batch/batch.h"
#include "pg/batch/expressions/forms/arguments.h"

extern "C" {
#include <utils/fmgroids.h>
}

namespace multiselect {

// --- What a form may return instead of a value

enum class NoValue : uint8_t { kDecline, kNullResult };
using enum NoValue;

// Says that all rows with this `identity` have the same result, so FastCall calls the server's
// function for one of them and caches the result. For to_char(t, 'YYYY-MM-DD'), the identity is the
// start of the row's day. `number` chooses the cache entry. Neighbouring identities must have
// consecutive numbers, so that they do not evict each other.
struct SameFor {
    int64 identity;  // never PG_INT64_MIN, which marks an unused cache entry
    int64 number;
};

// The return type of a form that does not always compute a value. An empty Maybe declines the row.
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

// --- How the batch node runs a form

constexpr size_t kMostFormArguments = 5;

// What a form's prepare() can know about a call before it sees any row.
struct Constants {
    // Indexed by argument position. Only the arguments that the form declares as ConstantArgument
    // are filled in. If the server's function is strict, none of those is NULL.
    std::array<NullableDatum, kMostFormArguments> arguments;
    Oid collation;

    Datum operator[](size_t index) const { return arguments[index].value; }
};

// Gives a running form its input and output columns, and a way to call the server's function.
// FastCall implements it.
class FormCall {
  public:
    std::array<Column, kMostFormArguments> arguments;
    Column output;
    Cell* cells = nullptr;     // one for each row, if Form::uses_cells
    void* prepared = nullptr;  // the object that Form::prepare has made

    // Both set the row's result: ask_server() for a declined row, and share() for a row whose form
    // returned SameFor. They return false if this row and all later ones have been postponed to the
    // next slice.
    virtual bool ask_server(Row row) = 0;
    virtual bool share(Row row, SameFor same) = 0;

  protected:
    ~FormCall() = default;
};

// Describes a fast form without its C++ types. The form() templates below make one.
struct Form {
    Oid function;
    uint8 fixed_arguments;  // bit i is set if argument i is ConstantArgument
    bool uses_cells;        // whether each row needs a Cell for its result
    bool returns_unpacked;  // see unpacked_values.h
    size_t prepared_size;
    // Constructs the form's object in `memory`, which has prepared_size bytes. Returns false if the
    // form cannot handle these constants. It does not free what it allocates in the current memory
    // context.
    bool (*prepare)(const Constants& constants, void* memory);
    void (*run)(FormCall& call, Rows rows);
};

// Returns the fast form of one of the server's functions, or null if it has none.
const Form* find_form(Oid function);

// Each of these returns the forms of one family, which has its own file in this directory.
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
// TimescaleDB's time_bucket functions have no fixed OIDs, so their forms need a lookup of their
// own. Returns null for any other function.
const Form* find_time_bucket_form(Oid function);

// Counts the rows that any form has declined in this process. Only the tests read it.
extern uint64 declined_rows;

// Helps to write prepare() for a form class with a single member. Returns a Class made from
// `member`, or nullopt if `member` is empty.
template <class Class, class Member>
std::optional<Class> form_with(const std::optional<Member>& member) {
    return member ? std::optional(Class{*member}) : std::nullopt;
}

// --- Templates that turn a C++ function or class into a Form

template <class T>
Result<T> as_result(const T& value);
template <class T>
Result<T> as_result(const Maybe<T>& value);
template <class T>
Result<T> as_result(const Result<T>& value);

// Generates the loop over rows for one form, so that the form's code is inlined into that loop.
template <class Class, class Returned, class... Arguments>
struct FormLoop {
    using Outcome = decltype(as_result(std::declval<Returned>()));
    using Value = decltype(Outcome::value);
    static_assert(alignof(Class) <= MAXIMUM_ALIGNOF && std::is_trivially_copyable_v<Class>);
    using Indexes = std::index_sequence_for<Arguments...>;

    template <size_t... kIndexes>
    [[gnu::flatten]] static void run(FormCall& call, Rows rows,
                                     std::index_sequence<kIndexes...> /*indexes*/) {
        // The compiler knows that a store to a column cannot change these local copies, so it need
        // not reload them for each row.
        Class form = *static_cast<Class*>(call.prepared);
        const std::array<Column, sizeof...(Arguments)> columns = {call.arguments[kIndexes]...};
        const Column output = call.output;
        Cell* const cells = call.cells;
        const auto compute = [&](const Maybe<Arguments>&... arguments) -> Outcome {
            if (unlikely(!(arguments && ...))) return kDecline;
            return form(*arguments...);
        };
        // Consecutive rows with the same whole numeric, as floor(x / 10) often gives, share one
        // Cell. Their Datums are then equal, which lets later steps see that the values are equal
        // (Column::is_uniform).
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
            if (unlikely((... | (!std::is_same_v<Arguments, ConstantArgument> &&
                                 columns[kIndexes].nulls[row])))) {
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
        ((fixed |= static_cast<uint8>(std::is_same_v<Arguments, ConstantArgument> << index++)),
         ...);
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
