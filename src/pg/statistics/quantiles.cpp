// The quantiles of percentile_disc and percentile_cont.
#include "pg/statistics/per_entry.h"
#include "pg/values/interpolation.h"

extern "C" {
#include <utils/builtins.h>
}

namespace multiselect {
namespace {

class DiscreteQuantile final : public PerEntryStatistic {
  public:
    explicit DiscreteQuantile(const Subject& subject)
        : PerEntryStatistic(subject, subject.type.oid()) {}

  private:
    std::optional<Position> position(const Request& request, size_t i, Rank n) const override {
        const double count = std::ceil(fraction_at(request, i) * static_cast<double>(n));
        const Rank rank = std::max<Rank>(1, static_cast<Rank>(count));
        return Position{rank, rank};
    }
};

class ContinuousQuantile final : public PerEntryStatistic {
  public:
    ContinuousQuantile(const Subject& subject, const Interpolation& interpolation)
        : PerEntryStatistic(subject, interpolation.result_type), interpolation_(interpolation) {}

  private:
    std::optional<Position> position(const Request& request, size_t i, Rank n) const override {
        return interpolation_.position(fraction_at(request, i), n);
    }

    Datum answer(const Request& request, size_t i, Rank n,
                 const Neighbours& neighbours) const override {
        const auto& [ranks, low, high] = neighbours;
        if (ranks.low == ranks.high) return interpolation_.convert(low);
        return interpolation_.between(
            low, high, {fraction_at(request, i), n, request.shape != Request::kScalar});
    }

    const Interpolation& interpolation_;
};

const Statistic& make_interpolating(const Subject& subject, const Interpolation* interpolation) {
    if (interpolation == nullptr) {
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("cannot interpolate between values of type %s",
                       format_type_be(subject.type.oid())),
                errhint("Use quantile_disc."));
    }
    return *make<ContinuousQuantile>(subject.context, subject, *interpolation);
}

}  // namespace

const Statistic& make_discrete_quantile(const Subject& subject) {
    return *make<DiscreteQuantile>(subject.context, subject);
}

const Statistic& make_continuous_quantile(const Subject& subject) {
    return make_interpolating(subject, find_interpolation(subject.type.oid()));
}

const Statistic& make_builtin_continuous_quantile(const Subject& subject) {
    return make_interpolating(subject, find_builtin_interpolation(subject.type.oid()));
}

}  // namespace multiselect
