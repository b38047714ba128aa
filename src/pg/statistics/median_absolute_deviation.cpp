// median(abs(value - median(value))): one selection among the values, and one among their
// distances.
#include "pg/selection/selected_values.h"
#include "pg/statistics/statistic.h"
#include "pg/values/distance.h"
#include "pg/values/interpolation.h"

extern "C" {
#include <catalog/pg_type.h>
}

namespace multiselect {
namespace {

class MedianAbsoluteDeviation final : public Statistic {
  public:
    explicit MedianAbsoluteDeviation(const Subject& subject)
        : median_(make_continuous_quantile(subject)),
          interpolation_(*find_interpolation(subject.type.oid())),
          distance_(distance_for(interpolation_.result_type)),
          distances_(*make<ValueType>(subject.context, subject.context, distance_.result_type,
                                      default_order(distance_.result_type), InvalidOid,
                                      subject.type.weighting())),
          median_distance_(make_continuous_quantile({distances_, false, subject.context})),
          selected_(*make<SelectedValues>(subject.context, subject.context)) {}

    Oid result_type(const Request& /*request*/) const override { return distance_.result_type; }
    bool reads_all_values() const override { return true; }

    void visit_ranks(const Request& /*request*/, Rank n, Callback<Rank> visit) const override {
        median_.visit_ranks(half_request(), n, visit);
    }

    NullableDatum result(const Request& /*request*/, const RankedValues& values,
                         const Collected* all) const override {
        const Datum median = median_.result(half_request(), values, nullptr).value;
        const auto to_distance = [&](Datum& value) {
            value = distance_.between(interpolation_.convert(value), median);
        };
        NullableDatum result{};
        with_derived_values(*all, distances_, to_distance,
                            [&](const Collected& distances) { result = median_of(distances); });
        return result;
    }

  private:
    NullableDatum median_of(const Collected& distances) const {
        const Rank n = count_values(distances);
        std::array<Rank, 2> middle{};
        size_t count = 0;
        median_distance_.visit_ranks(half_request(), n, [&](Rank rank) { middle[count++] = rank; });
        selected_.select(distances, n, std::span(middle).first(count), true);
        if (distance_.result_type == INTERVALOID && is_endless(selected_.at(middle[count - 1]))) {
            ereport(ERROR, errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE),
                    errmsg("median absolute deviation is infinite or out of range"),
                    errhint("Filter the values with isfinite()."));
        }
        return median_distance_.result(half_request(), selected_, nullptr);
    }

    const Statistic& median_;
    const Interpolation& interpolation_;
    const Distance& distance_;
    ValueType& distances_;
    const Statistic& median_distance_;
    SelectedValues& selected_;
};

}  // namespace

const Statistic& make_median_absolute_deviation(const Subject& subject) {
    return *make<MedianAbsoluteDeviation>(subject.context, subject);
}

}  // namespace multiselect
