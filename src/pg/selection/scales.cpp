#include "pg/selection/scales.h"

extern "C" {
#include <utils/builtins.h>
#include <utils/datum.h>
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
}

namespace multiselect {
namespace {

Datum number(int64 value) {
    return NumericGetDatum(int64_to_numeric(value));
}

Datum times(Datum a, Datum b) {
    return DirectFunctionCall2(numeric_mul, a, b);
}

Datum sum_of(Datum a, Datum b) {
    return DirectFunctionCall2(numeric_add, a, b);
}

int compare(Datum a, Datum b) {
    return DatumGetInt32(DirectFunctionCall2(numeric_cmp, a, b));
}

Datum times_power_of_two(Datum value, int exponent) {
    for (; exponent > 0; exponent -= 62)
        value = times(value, number(int64{1} << std::min(exponent, 62)));
    return value;
}

}  // namespace

NumericScale::NumericScale(std::span<const Rank> target_ranks)
    : ranks(target_ranks),
      sums_(CurrentMemoryContext),
      scratch_context_(
          AllocSetContextCreate(sums_, "multiselect weights", ALLOCSET_DEFAULT_SIZES)) {}

template <class Function>
auto NumericScale::in_scratch_context(const Function& function) const {
    MemoryContextReset(scratch_context_);
    return in_context(scratch_context_, function);
}

void NumericScale::add(Sum& sum, std::span<const Record* const> records) const {
    if (records.empty()) return;
    const Sum result = in_scratch_context([&] {
        Sum running = sum == 0 ? number(0) : datumCopy(sum, false, -1);
        for (const Record* record : records) {
            const Sum next = sum_of(running, weight_in(record, Weighting::kNumeric));
            pfree(DatumGetPointer(std::exchange(running, next)));
        }
        return running;
    });
    if (sum != 0) pfree(DatumGetPointer(sum));
    sum = in_context(sums_, [&] { return datumCopy(result, false, -1); });
}

NumericScale::Sum NumericScale::plus(Sum a, Sum b) const {
    return in_context(sums_, [&] {
        if (a != 0 && b != 0) return sum_of(a, b);
        return a == 0 && b == 0 ? 0 : datumCopy(a != 0 ? a : b, false, -1);
    });
}

bool NumericScale::reaches(Sum sum, size_t target) const {
    const double fraction = share_of_target(target);
    if (sum == 0 || fraction == 0) return sum != 0;
    return in_scratch_context([&] {
        if (fraction == 1) return compare(sum, total) >= 0;
        const funnel::RoundingBoundary boundary = funnel::boundary_below(fraction);
        const int order = compare(times_power_of_two(sum, static_cast<int>(boundary.shift)),
                                  times(total, number(static_cast<int64>(boundary.numerator))));
        return order > 0 || (order == 0 && boundary.rounds_up);
    });
}

double NumericScale::share(Sum sum) const {
    if (sum == 0) return 0;
    return in_scratch_context([&] {
        return DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow,
                                                  DirectFunctionCall2(numeric_div, sum, total)));
    });
}

}  // namespace multiselect
