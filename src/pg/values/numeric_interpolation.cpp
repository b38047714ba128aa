#include "pg/values/numeric_interpolation.h"

extern "C" {
#include <common/shortest_dec.h>
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
}

namespace multiselect {
namespace {

// digits / 10^scale
struct Decimal {
    uint128 digits = 0;
    int scale = 0;
};

// At most 17 digits.
Decimal shortest_decimal(double fraction) {
    std::array<char, DOUBLE_SHORTEST_DECIMAL_LEN> text{};
    double_to_shortest_decimal_buf(fraction, text.data());
    Decimal decimal;
    bool after_point = false;
    const char* next = text.data();
    for (; *next != '\0' && *next != 'e'; ++next) {
        if (*next == '.') {
            after_point = true;
        } else {
            decimal.digits = 10 * decimal.digits + static_cast<unsigned>(*next - '0');
            decimal.scale += after_point;
        }
    }
    if (*next == 'e') decimal.scale -= static_cast<int>(std::strtol(next + 1, nullptr, 10));
    return decimal;
}

// fraction * (n - 1), split at the decimal point.
struct Offset {
    Rank whole;
    Decimal weight;
};

Offset offset_of(double fraction, Rank n) {
    const auto [digits, scale] = shortest_decimal(fraction);
    const uint128 product = digits * static_cast<uint128>(n - 1);  // below 10^36
    uint128 one = 1;
    for (int i = 0; i < std::min(scale, 37); ++i) one *= 10;
    return {static_cast<Rank>(product / one), {product % one, scale}};
}

Datum to_numeric(Decimal decimal) {
    constexpr uint64 kHalf = 1'000'000'000'000'000'000;
    const char* text =
        psprintf("%llu%018llue-%d", static_cast<unsigned long long>(decimal.digits / kHalf),
                 static_cast<unsigned long long>(decimal.digits % kHalf), decimal.scale);
    return DirectFunctionCall3(numeric_in, CStringGetDatum(text), ObjectIdGetDatum(InvalidOid),
                               Int32GetDatum(-1));
}

bool is_finite(Datum value) {
    Numeric number = DatumGetNumeric(value);
    return !numeric_is_nan(number) && !numeric_is_inf(number);
}

int scale_of(Datum value) {
    return DatumGetInt32(DirectFunctionCall1(numeric_scale, value));
}

}  // namespace

Position decimal_position(double fraction, Rank n) {
    const auto [whole, weight] = offset_of(fraction, n);
    return {whole + 1, whole + 1 + (weight.digits != 0)};
}

Datum numeric_between(Datum low, Datum high, Point point) {
    // A weighted sum, because the difference of the neighbours may overflow.
    const Datum weight = to_numeric(offset_of(point.fraction, point.n).weight);
    const Datum rest =
        DirectFunctionCall2(numeric_sub, NumericGetDatum(int64_to_numeric(1)), weight);
    const Datum sum = DirectFunctionCall2(numeric_add, DirectFunctionCall2(numeric_mul, low, rest),
                                          DirectFunctionCall2(numeric_mul, high, weight));
    if (!is_finite(sum)) return sum;
    const int needed = DatumGetInt32(DirectFunctionCall1(numeric_min_scale, sum));
    return DirectFunctionCall2(numeric_round, sum,
                               Int32GetDatum(std::max({needed, scale_of(low), scale_of(high)})));
}

}  // namespace multiselect
