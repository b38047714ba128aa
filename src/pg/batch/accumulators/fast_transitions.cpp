#include "pg/batch/accumulators/fast_transitions.h"

#include "pg/batch/expressions/forms/arguments.h"
#include "pg/batch/expressions/forms/numeric_scaling.h"

extern "C" {
#include <utils/array.h>
#include <utils/fmgroids.h>
}

namespace multiselect {
namespace {

// Each function below either accounts for `value` in `state` and returns true, or leaves `state`
// unchanged and returns false to decline the row.

template <class T>
bool add_to_bigint(Datum& state, T value) {
    state += static_cast<Datum>(int64{value});
    return true;
}

template <class T>
bool add_float(Datum& state, T value) {
    const T sum = *read_argument<T>(state) + value;
    if (!std::isfinite(sum)) return false;
    state = write_result(sum, nullptr, 0);
    return true;
}

// For min() and max(). With floats, this declines a NaN, which the server orders differently from
// C++, and a tie between zeros, where the server's function chooses between 0 and -0.
template <class T, class Precedes>
bool keep_extreme(Datum& state, T value) {
    const T kept = *read_argument<T>(state);
    if (Precedes()(value, kept)) state = write_result(value, nullptr, 0);
    return std::is_integral_v<T> || std::islessgreater(kept, value) || (kept == value && kept != 0);
}

// For min() and max() of numeric. This only recognizes values that leave the state as it is. A new
// extreme is rare, and is declined so that the server stores it. An equal number of another scale,
// such as 1.00 after 1.0, is declined too: the server's function decides which of the two stays.
template <class Precedes>
bool is_no_new_extreme(Datum& state, ShortNumeric value) {
    Maybe<ShortNumeric> read = read_numeric(state);
    if (!read) return false;
    ShortNumeric kept = *read;
    if (likely(kept.scale == value.scale))
        return !Precedes()(compare_wide(value.digits, kept.digits), 0);
    return align_scales(kept, value) && Precedes()(compare_wide(kept.digits, value.digits), 0);
}

// For min() and max() of interval. The state is the group's own copy, so we may overwrite it.
template <class Precedes>
bool keep_interval(Datum& state, Interval value) {
    Interval& kept = *DatumGetIntervalP(state);
    const int order = compare_wide(length_of(kept), length_of(value));
    if (Precedes()(order, 0)) return true;
    if (order == 0) return kept.month == value.month && kept.day == value.day;
    kept = value;
    return true;
}

// Returns the elements of a state that is a one-dimensional array without NULLs, as that of
// avg(integer) is. The array is the group's own copy, so we may change it in place.
template <class T>
T* sums_in(Datum state) {
    return reinterpret_cast<T*>(static_cast<char*>(DatumGetPointer(state)) +
                                ARR_OVERHEAD_NONULLS(1));
}

template <class T>
bool count_and_add(Datum& state, T value) {
    ++sums_in<int64>(state)[0];
    sums_in<int64>(state)[1] += value;
    return true;
}

#if PG_VERSION_NUM < 170000
bool add_interval(Datum& state, Interval value) {
    const Maybe<Interval> sum = add_intervals<1>(*DatumGetIntervalP(state), value);
    if (sum) *DatumGetIntervalP(state) = *sum;
    return static_cast<bool>(sum);
}

// The state of avg(interval) is an array of two intervals: the sum, and one whose `time` field
// holds the count.
bool count_and_add_interval(Datum& state, Interval value) {
    Datum sum = PointerGetDatum(sums_in<Interval>(state));
    if (!add_interval(sum, value)) return false;
    ++sums_in<Interval>(state)[1].time;
    return true;
}
#endif

// For avg(), stddev() and the like of floats. The state holds the count, the sum, and the sum of
// squared deviations. We apply the Youngs-Cramer update with the same operations as float8_accum,
// so that the rounding is identical.
template <class T>
bool accumulate_float(Datum& state, T value) {
    auto* sums = sums_in<float8>(state);
    if (sums[0] == 0) return false;
    const float8 count = sums[0] + 1;
    const float8 sum = sums[1] + value;
    const float8 deviation = value * count - sum;
    const float8 squares = sums[2] + deviation * deviation / (count * sums[0]);
    if (!std::isfinite(sum) || !std::isfinite(squares)) return false;
    sums[0] = count;
    sums[1] = sum;
    sums[2] = squares;
    return true;
}

template <class Update>
void update_each(const TransitionCall& call, Rows rows, const Update& update) {
    const Column values = call.transition.column(0);
    const GroupStates* states = call.states;
    const int number = call.transition.number();
    for (const Row row : rows) {
        if (unlikely(values.nulls[row])) continue;
        AggStatePerGroupData& state = states[row][number];
        if (unlikely(state.transValueIsNull || !update(state.transValue, values.values[row])))
            call.decline(row);
    }
}

template <class T, bool (*kUpdate)(Datum&, T)>
[[gnu::flatten]] void each(const TransitionCall& call, Rows rows) {
    update_each(call, rows, [](Datum& state, Datum datum) {
        const Maybe<T> value = read_argument<T>(datum);
        return value && kUpdate(state, *value);
    });
}

// For transition functions whose state has a struct that is private to the server, so that we must
// call them. They update the state in place and leave nothing in the scratch context, so we can
// skip the checks and the copying in Transition::call_function.
void call_in_place(const TransitionCall& call, Rows rows) {
    update_each(call, rows,
                [function = call.transition.data().transfn_fcinfo](Datum state, Datum value) {
                    function->args[0] = {state, false};
                    function->args[1] = {value, false};
                    FunctionCallInvoke(function);
                    return true;
                });
}

struct Entry {
    Oid function;
    FastTransition run;
};

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define EXTREMES(NAME, T)                                           \
    {F_##NAME##LARGER, each<T, keep_extreme<T, std::greater<>>>}, { \
        F_##NAME##SMALLER, each<T, keep_extreme<T, std::less<>>>    \
    }
// NOLINTEND(bugprone-macro-parentheses)

constexpr Entry kTransitions[] = {
    {F_INT2_SUM, each<int16, add_to_bigint>},
    {F_INT4_SUM, each<int32, add_to_bigint>},
    {F_FLOAT4PL, each<float4, add_float>},
    {F_FLOAT8PL, each<float8, add_float>},
    {F_INT2_AVG_ACCUM, each<int16, count_and_add>},
    {F_INT4_AVG_ACCUM, each<int32, count_and_add>},
    {F_NUMERIC_LARGER, each<ShortNumeric, is_no_new_extreme<std::greater<>>>},
    {F_NUMERIC_SMALLER, each<ShortNumeric, is_no_new_extreme<std::less<>>>},
    {F_INTERVAL_LARGER, each<Interval, keep_interval<std::greater<>>>},
    {F_INTERVAL_SMALLER, each<Interval, keep_interval<std::less<>>>},
#if PG_VERSION_NUM >= 170000
    {F_INTERVAL_AVG_ACCUM, call_in_place},
#else
    {F_INTERVAL_PL, each<Interval, add_interval>},
    {F_INTERVAL_ACCUM, each<Interval, count_and_add_interval>},
#endif
    {F_INT2_ACCUM, call_in_place},
    {F_INT4_ACCUM, call_in_place},
// If our compiler's target has fused multiply-add, as on ARM64, the server's compiler may have used
// it for the `value * count - sum` in float8_accum. Our result could then be rounded differently.
// This test assumes that the server was compiled for the same target (-march) as we are.
#ifndef __FP_FAST_FMA
    {F_FLOAT4_ACCUM, each<float4, accumulate_float>},
    {F_FLOAT8_ACCUM, each<float8, accumulate_float>},
#endif
    EXTREMES(INT2, int16),
    EXTREMES(INT4, int32),
    EXTREMES(INT8, int64),
    EXTREMES(FLOAT4, float4),
    EXTREMES(FLOAT8, float8),
    EXTREMES(DATE_, int32),
    EXTREMES(TIME_, int64),
    EXTREMES(TIMESTAMP_, int64),
    EXTREMES(TIMESTAMPTZ_, int64),
};

}  // namespace

FastTransition find_fast_transition(const Transition& transition) {
    if (!transition.is_built_in()) return nullptr;
    const auto* entry =
        std::ranges::find(kTransitions, transition.data().transfn_oid, &Entry::function);
    return entry != std::end(kTransitions) ? entry->run : nullptr;
}

}  // namespace multiselect
