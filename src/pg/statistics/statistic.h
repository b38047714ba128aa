// A statistic says which ranks it needs among n values, and how their values become its result. It
// knows neither where the values are nor how they are found.
#pragma once

#include "pg/selection/ranked_values.h"
#include "pg/statistics/request.h"
#include "pg/values/value_type.h"

namespace multiselect {

class Statistic {
  public:
    virtual Oid result_type(const Request& request) const = 0;
    // In any order, and with repeats. The request is not NULL, and n is at least 1.
    virtual void visit_ranks(const Request& request, Rank n, Callback<Rank> visit) const = 0;
    // In the current memory context.
    virtual NullableDatum result(const Request& request, const RankedValues& values) const = 0;

  protected:
    ~Statistic() = default;
};

// What a statistic is made for.
struct Subject {
    ValueType& type;
    bool descending;        // whether it counts from the largest value
    MemoryContext context;  // in which it lives
};

// Each raises an error if the statistic does not apply to the type.
using MakeStatistic = const Statistic& (*)(const Subject& subject);

const Statistic& make_value_at_rank(const Subject& subject);
const Statistic& make_discrete_quantile(const Subject& subject);
const Statistic& make_continuous_quantile(const Subject& subject);
// With percentile_cont's overflows and NaNs.
const Statistic& make_builtin_continuous_quantile(const Subject& subject);

}  // namespace multiselect
