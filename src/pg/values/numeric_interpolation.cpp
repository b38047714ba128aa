#include "pg/values/numeric_interpolation.h"

#include "pg/values/finite.h"

extern "C" {
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
}

namespace multiselect {

Datum to_numeric(Decimal decimal) {
    constexpr uint64 kHalf = 10'000'000'000'000'000'000U;
    const char* text =
        psprintf("%llu%019llue-%d", static_cast<unsigned long long>(decimal.digits / kHalf),
                 static_cast<unsigned long long>(decimal.digits % kHalf), decimal.scale);
    return DirectFunctionCall3(numeric_in, CStringGetDatum(text), ObjectIdGetDatum(InvalidOid),
                               Int32GetDatum(-1));
}

Datum numeric_between(Datum low, Datum high, const Way& way) {
    // A weighted sum, because the difference of the neighbours may overflow.
    const Datum parts = NumericGetDatum(int64_to_numeric(way.parts));
    const Datum weight = to_numeric(way.decimal);
    const Datum rest = DirectFunctionCall2(numeric_sub, parts, weight);
    Datum sum = DirectFunctionCall2(numeric_add, DirectFunctionCall2(numeric_mul, low, rest),
                                    DirectFunctionCall2(numeric_mul, high, weight));
    // Three more digits make an eighth exact. A third gets at least 16 significant ones.
    if (way.parts != 1)
        sum = DirectFunctionCall2(
            numeric_div, DirectFunctionCall2(numeric_mul, sum, to_numeric({1000, 3})), parts);
    if (!is_finite_numeric(sum)) return sum;
    const int needed = DatumGetInt32(DirectFunctionCall1(numeric_min_scale, sum));
    return DirectFunctionCall2(
        numeric_round, sum,
        Int32GetDatum(std::max({needed, scale_of_numeric(low), scale_of_numeric(high)})));
}

}  // namespace multiselect
