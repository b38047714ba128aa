// PostgreSQL's headers, as C++ must include them, and what differs between its versions.
#pragma once

// First, because port.h and c.h define macros that break the standard headers.
#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <functional>
#include <limits>
#include <memory>
#include <new>
#include <numeric>
#include <optional>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>

extern "C" {
#include <postgres.h>

#include <fmgr.h>
#include <lib/stringinfo.h>
#include <miscadmin.h>
#include <nodes/pg_list.h>
#include <utils/memutils.h>
#if PG_VERSION_NUM >= 160000
#include <varatt.h>
#endif
}

#include "core/ranks.h"
#include "pg/tuning.h"

// We rely on how plans are shaped and run, so each major version has to be checked before it is let
// in.
static_assert(PG_VERSION_NUM >= 150000 && PG_VERSION_NUM < 190000,
              "multiselect needs PostgreSQL 15 to 18");
static_assert(sizeof(Datum) == 8, "multiselect needs a 64-bit platform");

#ifdef USE_ASSERT_CHECKING
// With assertions castNode is a function, which would not take a pointer to const.
inline const Node* castNodeImpl(NodeTag type, const void* node) {
    return castNodeImpl(type, const_cast<void*>(node));
}
#endif

// Starts the definition of a function that SQL calls.
#define SQL_FUNCTION(name)                    \
    extern "C" {                              \
    PGDLLEXPORT Datum name(PG_FUNCTION_ARGS); \
    PG_FUNCTION_INFO_V1(name);                \
    }                                         \
    extern "C" Datum name(PG_FUNCTION_ARGS)

namespace multiselect {

using funnel::Callback;
using funnel::Rank;

// Errors leave by longjmp and memory goes with its context, so nothing here has a destructor.
template <class T, class... Arguments>
T* make(MemoryContext context, Arguments&&... arguments) {
    static_assert(std::is_trivially_destructible_v<T> && alignof(T) <= MAXIMUM_ALIGNOF);
    return new (MemoryContextAlloc(context, sizeof(T))) T(std::forward<Arguments>(arguments)...);
}

// Uninitialized.
template <class T>
std::span<T> make_array(size_t count, MemoryContext context = CurrentMemoryContext) {
    static_assert(std::is_trivially_copyable_v<T>);
    return {static_cast<T*>(MemoryContextAllocHuge(context, count * sizeof(T))), count};
}

// Calls `use` with a value that is neither compressed nor stored elsewhere, and frees any copy that
// this took. The server's functions would each make a copy of their own, and leave it.
template <class Use>
void with_detoasted(Datum value, const Use& use) {
    varlena* plain = PG_DETOAST_DATUM(value);
    use(PointerGetDatum(plain));
    if (PointerGetDatum(plain) != value) pfree(plain);
}

// The pointers in a list, which must not change meanwhile.
template <class T>
std::span<T* const> items_of(const List* list) {
    static_assert(sizeof(ListCell) == sizeof(void*));
    if (list == NIL) return {};
    return {reinterpret_cast<T* const*>(list->elements), static_cast<size_t>(list->length)};
}

// Calls `function` with `context` current.
template <class Function>
auto in_context(MemoryContext context, const Function& function) {
    MemoryContext previous = MemoryContextSwitchTo(context);
    if constexpr (std::is_void_v<decltype(function())>) {
        function();
        MemoryContextSwitchTo(previous);
    } else {
        auto result = function();
        MemoryContextSwitchTo(previous);
        return result;
    }
}

// Gives `variable` that value while `work` runs, and its old one afterwards, also after an error.
template <class T, class Work>
void with_value(T& variable, T value, const Work& work) {
    const T outer = std::exchange(variable, value);
    PG_TRY();
    { work(); }
    PG_FINALLY();
    { variable = outer; }
    PG_END_TRY();
}

// For expression_tree_walker and its kin, which declare no parameters before PostgreSQL 16.
template <class Item, class Context>
auto as_walker(bool (*walker)(Item*, Context*)) {
#if PG_VERSION_NUM >= 160000
    using Walker = bool (*)(Item*, void*);
#else
    using Walker = bool (*)();
#endif
    return reinterpret_cast<Walker>(reinterpret_cast<void (*)()>(walker));
}

}  // namespace multiselect
