#include "pg/values/mean.h"

#include "core/support/exact_sum.h"
#include "pg/values/finite.h"
#include "pg/values/numeric_interpolation.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/builtins.h>
#include <utils/float.h>
#include <utils/fmgrprotos.h>
#include <utils/numeric.h>
#include <utils/timestamp.h>
}

namespace multiselect {
namespace {

Datum numeric_of(int128 number) {
    const Datum magnitude = to_numeric({static_cast<uint128>(number < 0 ? -number : number), 0});
    return number < 0 ? DirectFunctionCall1(numeric_uminus, magnitude) : magnitude;
}

Datum divide(Datum sum, Rank count) {
    return DirectFunctionCall2(numeric_div, sum, NumericGetDatum(int64_to_numeric(count)));
}

template <class Integer>
class IntegerMean final : public Mean {
  public:
    void add(std::span<const Datum> values) override {
        for (const Datum value : values) sum_ += static_cast<Integer>(value);
    }

    void add(Datum value, Rank times) override {
        sum_ += int128{static_cast<Integer>(value)} * times;
    }
    Datum sum() const override { return numeric_of(sum_); }
    Datum result(Rank count) const override { return divide(sum(), count); }

  private:
    int128 sum_ = 0;
};

template <class Float>
class FloatMean final : public Mean {
  public:
    void add(std::span<const Datum> values) override {
        for (const Datum value : values) {
            const double number = number_in(value);
            likely(std::isfinite(number)) ? sums_[std::signbit(number)].add(number)
                                          : add_special(number);
        }
    }

    void add(Datum value, Rank times) override {
        const double number = number_in(value);
        if (times == 0) return;
        if (!std::isfinite(number)) return add_special(number);
        funnel::ExactSum product;
        product.add(number);
        product.multiply(static_cast<uint64>(times));
        sums_[std::signbit(number)].add(product);
    }

    Datum sum() const override {
        const Datum sum = result(1);
        if (special_ == 0 && std::isinf(DatumGetFloat8(sum))) float_overflow_error();
        return sum;
    }

    Datum result(Rank count) const override {
        // The bits of a NaN would depend on which came first.
        if (special_ != 0)
            return Float8GetDatum(std::isnan(special_) ? std::numeric_limits<double>::quiet_NaN()
                                                       : special_);
        const bool negative = sums_[1] > sums_[0];
        funnel::ExactSum difference = sums_[negative];
        difference.subtract(sums_[!negative]);
        const double magnitude = difference.divided_by(static_cast<uint64>(count));
        return Float8GetDatum(negative ? -magnitude : magnitude);
    }

  private:
    static double number_in(Datum value) {
        return std::is_same_v<Float, float4> ? DatumGetFloat4(value) : DatumGetFloat8(value);
    }
    void add_special(double number) { special_ += number; }

    std::array<funnel::ExactSum, 2> sums_;  // of the positive values, and of the negative ones
    double special_ = 0;                    // the sum of the infinities and NaNs
};

class NumericMean final : public Mean {
  public:
    void add(std::span<const Datum> values) override {
        for (const Datum value : values) {
            with_detoasted(value, [&](Datum plain) {
                pfree(DatumGetPointer(
                    std::exchange(sum_, DirectFunctionCall2(numeric_add, sum_, plain))));
            });
        }
    }

    void add(Datum value, Rank times) override {
        if (times == 0) return;
        Numeric factor = int64_to_numeric(times);
        with_detoasted(value, [&](Datum plain) {
            const Datum product = DirectFunctionCall2(numeric_mul, plain, NumericGetDatum(factor));
            add({&product, 1});
            pfree(DatumGetPointer(product));
        });
        pfree(factor);
    }

    Datum sum() const override { return sum_; }
    Datum result(Rank count) const override { return divide(sum_, count); }

  private:
    Datum sum_ = NumericGetDatum(int64_to_numeric(0));
};

// Its three fields add up separately, as in avg. Only the whole sum must be an interval.
class IntervalMean final : public Mean {
  public:
    void add(std::span<const Datum> values) override {
        for (const Datum value : values) add(value, 1);
    }

    void add(Datum value, Rank times) override {
        const Interval& interval = *DatumGetIntervalP(value);
        if (times == 0) return;
        if (!is_finite_interval(value)) {
            // The sum of the two infinities is an error.
            infinite_ = infinite_ ? *DatumGetIntervalP(DirectFunctionCall2(
                                        interval_pl, IntervalPGetDatum(&*infinite_), value))
                                  : interval;
            return;
        }
        months_ += int128{interval.month} * times;
        days_ += int128{interval.day} * times;
        time_ += int128{interval.time} * times;
    }

    Datum sum() const override {
        const Interval sum = infinite_.value_or(Interval{
            static_cast<int64>(time_), static_cast<int32>(days_), static_cast<int32>(months_)});
        if (!infinite_ && (sum.time != time_ || sum.day != days_ || sum.month != months_ ||
                           !is_finite_interval(IntervalPGetDatum(&sum)))) {
            ereport(ERROR, errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE),
                    errmsg("sum of the intervals is out of range"),
                    errhint("Use extract(epoch FROM value) instead."));
        }
        return IntervalPGetDatum(make<Interval>(CurrentMemoryContext, sum));
    }

    Datum result(Rank count) const override {
        return DirectFunctionCall2(interval_div, sum(), Float8GetDatum(static_cast<double>(count)));
    }

  private:
    int128 months_ = 0;
    int128 days_ = 0;
    int128 time_ = 0;
    std::optional<Interval> infinite_;
};

template <class Kind>
Mean* create() {
    return make<Kind>(CurrentMemoryContext);
}

struct Entry {
    Oid type;
    Oid result_type;
    Mean* (*create)();
};

constexpr Entry kMeans[] = {
    {INT2OID, NUMERICOID, create<IntegerMean<int16>>},
    {INT4OID, NUMERICOID, create<IntegerMean<int32>>},
    {INT8OID, NUMERICOID, create<IntegerMean<int64>>},
    {FLOAT4OID, FLOAT8OID, create<FloatMean<float4>>},
    {FLOAT8OID, FLOAT8OID, create<FloatMean<float8>>},
    {NUMERICOID, NUMERICOID, create<NumericMean>},
    {INTERVALOID, INTERVALOID, create<IntervalMean>},
};

const Entry& entry_for(Oid type) {
    const auto* entry = std::ranges::find(kMeans, type, &Entry::type);
    if (entry == std::end(kMeans)) {
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("values of type %s have no mean", format_type_be(type)));
    }
    return *entry;
}

}  // namespace

Mean& Mean::of_type(Oid type) {
    return *entry_for(type).create();
}

Oid Mean::result_type(Oid type) {
    return entry_for(type).result_type;
}

}  // namespace multiselect
