#include "pg/values/deviation.h"

#include "pg/values/finite.h"
#include "pg/values/mean.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/float.h>
}

namespace multiselect {
namespace {

// Distances from the exact mean do not cancel, and their squares fit a long double.
Datum float_deviation(Rank count, ScanCounted scan) {
    Mean& exact = Mean::of_type(FLOAT8OID);
    scan([&](Datum value, Rank times) { exact.add(value, times); });
    const long double mean = DatumGetFloat8(exact.result(count));
    if (!std::isfinite(mean)) return Float8GetDatum(get_float8_nan());
    long double sum = 0;  // which only the mean's rounding keeps from zero
    long double squares = 0;
    scan([&](Datum value, Rank times) {
        const long double distance = DatumGetFloat8(value) - mean;
        sum += distance * static_cast<long double>(times);
        squares += distance * distance * static_cast<long double>(times);
    });
    const auto n = static_cast<long double>(count);
    const auto result =
        static_cast<double>(std::sqrt(std::max(squares - sum * sum / n, 0.0L) / (n - 1)));
    if (std::isinf(result)) float_overflow_error();
    return Float8GetDatum(result);
}

Datum numeric_from(int64 number) {
    return NumericGetDatum(int64_to_numeric(number));
}

Datum times(Datum a, Datum b) {
    return DirectFunctionCall2(numeric_mul, a, b);
}

Datum rounded(Datum number, int scale) {
    return DirectFunctionCall2(numeric_round, number, Int32GetDatum(scale));
}

// stddev's root has the variance's scale. Where sqrt would give more decimals, we ask for so many
// that rounding twice does no harm: the variance then has under 40 digits.
Datum root_at_same_scale(Datum variance) {
    const int scale = scale_of_numeric(variance);
    const Datum root = DirectFunctionCall1(numeric_sqrt, variance);
    if (scale_of_numeric(root) == scale) return root;
    return rounded(DirectFunctionCall1(numeric_sqrt, rounded(variance, 2 * scale + 50)), scale);
}

Datum exact_deviation(Oid type, Rank count, ScanCounted scan) {
    Mean& values = Mean::of_type(NUMERICOID);
    Mean& squares = Mean::of_type(NUMERICOID);
    scan([&](Datum value, Rank weight) {
        const Datum number = type == NUMERICOID ? value : numeric_from(DatumGetInt64(value));
        const Datum square = times(number, number);
        values.add(number, weight);
        squares.add(square, weight);
        pfree(DatumGetPointer(square));
        if (type != NUMERICOID) pfree(DatumGetPointer(number));
    });
    // With an infinity, this is NaN.
    const Datum spread = DirectFunctionCall2(numeric_sub, times(numeric_from(count), squares.sum()),
                                             times(values.sum(), values.sum()));
    if (!is_finite_numeric(spread)) return spread;
    if (DatumGetBool(DirectFunctionCall2(numeric_le, spread, numeric_from(0))))
        return numeric_from(0);
    return root_at_same_scale(DirectFunctionCall2(
        numeric_div, spread, times(numeric_from(count), numeric_from(count - 1))));
}

}  // namespace

Datum standard_deviation(Oid type, Rank count, ScanCounted scan) {
    return type == FLOAT8OID ? float_deviation(count, scan) : exact_deviation(type, count, scan);
}

}  // namespace multiselect
