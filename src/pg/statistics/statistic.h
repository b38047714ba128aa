// A statistic says which ranks it needs among n values, and how their values become its result.
// Its caller finds those values. One that needs more reads the collection itself.
#pragma once

#include "pg/selection/collected.h"
#include "pg/selection/ranked_values.h"
#include "pg/statistics/request.h"
#include "pg/values/value_type.h"

namespace multiselect {

class Statistic {
  public:
    virtual Oid result_type(const Request& request) const = 0;
    // At most two for each entry of the request, in any order. The request is not NULL, and n is at
    // least 1.
    virtual void visit_ranks(const Request& request, Rank n, Callback<Rank> visit) const = 0;
    // In the current memory context. `all` may be null unless reads_all_values.
    virtual NullableDatum result(const Request& request, const RankedValues& values,
                                 const Collected* all) const = 0;
    // Whether it goes over the values again, once it has those at its ranks.
    virtual bool reads_all_values() const { return false; }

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
const Statistic& make_median_absolute_deviation(const Subject& subject);
const Statistic& make_trimmed_mean(const Subject& subject);
const Statistic& make_winsorized_mean(const Subject& subject);
// With percentile_cont's overflows and NaNs.
const Statistic& make_builtin_continuous_quantile(const Subject& subject);

}  // namespace multiselect
