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

// The two are one if n is odd.
std::array<Rank, 2> middle_ranks(Rank n) {
    return {n - n / 2, n / 2 + 1};
}

class MedianOfDistances : public Statistic {
  public:
    bool reads_all_values() const final { return true; }

    void visit_ranks(const Request& /*request*/, Rank n, Callback<Rank> visit) const final {
        for (const Rank rank : middle_ranks(n)) visit(rank);
    }

  protected:
    MedianOfDistances(const Subject& subject, Oid distance_type)
        : distances_(*make<ValueType>(subject.context, subject.context, distance_type,
                                      default_order(distance_type), InvalidOid,
                                      subject.type.weighting())),
          selected_(*make<SelectedValues>(subject.context, subject.context)) {}
    ~MedianOfDistances() = default;

    ValueType& distance_type() const { return distances_; }

    const RankedValues& middle_distances(const Collected& all, Callback<Datum&> to_distance) const {
        with_derived_values(all, distances_, to_distance, [&](const Collected& distances) {
            const Rank n = count_values(distances);
            selected_.select(distances, n, middle_ranks(n), true);
        });
        return selected_;
    }

  private:
    ValueType& distances_;
    SelectedValues& selected_;
};

// A float8 would round large values, and with them small distances. The median is whole or ends in
// a half, and then so do all distances. Their whole parts take 64 bits.
class BigintDeviation final : public MedianOfDistances {
  public:
    explicit BigintDeviation(const Subject& subject) : MedianOfDistances(subject, INT8OID) {}

    Oid result_type(const Request& /*request*/) const override { return FLOAT8OID; }

    NullableDatum result(const Request& /*request*/, const RankedValues& values,
                         const Collected* all) const override {
        const int128 twice_median = sum_of_middle(values);
        const RankedValues& distances = middle_distances(*all, [&](Datum& value) {
            const int128 twice = 2 * int128{DatumGetInt64(value)} - twice_median;
            value =
                Int64GetDatum(static_cast<int64>((twice < 0 ? -twice : twice) / 2 + PG_INT64_MIN));
        });
        const int128 twice =
            sum_of_middle(distances) - 2 * int128{PG_INT64_MIN} + (twice_median & 1);
        return {Float8GetDatum(static_cast<double>(twice) / 2), false};
    }

  private:
    static int128 sum_of_middle(const RankedValues& values) {
        const auto [low, high] = middle_ranks(values.size());
        return int128{DatumGetInt64(values.at(low))} + DatumGetInt64(values.at(high));
    }
};

class InterpolatedDeviation final : public MedianOfDistances {
  public:
    InterpolatedDeviation(const Subject& subject, const Statistic& median, const Distance& distance)
        : MedianOfDistances(subject, distance.result_type),
          median_(median),
          interpolation_(*find_interpolation(subject.type.oid())),
          distance_(distance),
          median_distance_(make_continuous_quantile({distance_type(), false, subject.context})) {}

    Oid result_type(const Request& /*request*/) const override { return distance_.result_type; }

    NullableDatum result(const Request& /*request*/, const RankedValues& values,
                         const Collected* all) const override {
        const Datum median = median_.result(half_request(), values, nullptr).value;
        const RankedValues& distances = middle_distances(*all, [&](Datum& value) {
            value = distance_.between(interpolation_.convert(value), median);
        });
        if (distance_.result_type == INTERVALOID &&
            is_endless(distances.at(middle_ranks(distances.size())[1]))) {
            ereport(ERROR, errcode(ERRCODE_DATETIME_VALUE_OUT_OF_RANGE),
                    errmsg("median absolute deviation is infinite or out of range"),
                    errhint("Filter the values with isfinite()."));
        }
        return median_distance_.result(half_request(), distances, nullptr);
    }

  private:
    const Statistic& median_;
    const Interpolation& interpolation_;
    const Distance& distance_;
    const Statistic& median_distance_;
};

}  // namespace

const Statistic& make_median_absolute_deviation(const Subject& subject) {
    if (subject.type.oid() == INT8OID) return *make<BigintDeviation>(subject.context, subject);
    const Statistic& median = make_continuous_quantile(subject);
    return *make<InterpolatedDeviation>(subject.context, subject, median,
                                        distance_for(median.result_type(half_request())));
}

}  // namespace multiselect
