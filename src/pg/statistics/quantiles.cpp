// quantile_disc and quantile_cont, with or without weights.
#include "pg/selection/scales.h"
#include "pg/statistics/definitions.h"
#include "pg/statistics/per_entry.h"
#include "pg/values/interpolation.h"

extern "C" {
#include <utils/builtins.h>
}

namespace multiselect {
namespace {

// None for the aggregate's own definition.
std::optional<Position> named_position(const Request& request, size_t i, Rank n) {
    if (request.method == 0 || definition_of(request.method).position == nullptr)
        return std::nullopt;
    return definition_of(request.method).position(fraction_at(request, i), n);
}

class DiscreteQuantile final : public PerEntryStatistic {
  public:
    explicit DiscreteQuantile(const Subject& subject)
        : PerEntryStatistic(subject, subject.type.oid()) {}

  private:
    std::optional<Position> position(const Request& request, size_t i, Rank n) const override {
        if (const std::optional<Position> named = named_position(request, i, n)) return named;
        const Rank rank = covering_rank(fraction_at(request, i), n);
        return Position{rank, rank};
    }
};

// For weights that are not whole: the smallest value whose share of the weight is at least the
// fraction.
class ValueAtShare final : public PerEntryStatistic {
  public:
    explicit ValueAtShare(const Subject& subject)
        : PerEntryStatistic(subject, subject.type.oid()) {}

  private:
    std::optional<Position> position(const Request& request, size_t i, Rank /*n*/) const override {
        const Rank rank = rank_for_share(fraction_at(request, i));
        return Position{rank, rank};
    }
};

bool has_ranks(const ValueType& type) {
    return type.weighting() == Weighting::kNone || type.weighting() == Weighting::kInteger;
}

class ContinuousQuantile final : public PerEntryStatistic {
  public:
    ContinuousQuantile(const Subject& subject, const Interpolation& interpolation)
        : PerEntryStatistic(subject, interpolation.result_type), interpolation_(interpolation) {}

  private:
    std::optional<Position> position(const Request& request, size_t i, Rank n) const override {
        if (const std::optional<Position> named = named_position(request, i, n)) return named;
        return interpolation_.position(
            {fraction_at(request, i), n, request.shape != Request::kScalar});
    }

    Datum answer(const Neighbours& neighbours) const override {
        return interpolation_.at(neighbours.position, neighbours.low, neighbours.high);
    }

    const Interpolation& interpolation_;
};

const Statistic& make_interpolating(const Subject& subject, const Interpolation* interpolation) {
    if (interpolation == nullptr || !has_ranks(subject.type)) {
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("cannot interpolate between values of type %s",
                       format_type_be(subject.type.oid())),
                errhint("Use quantile_disc."));
    }
    return *make<ContinuousQuantile>(subject.context, subject, *interpolation);
}

}  // namespace

const Statistic& make_discrete_quantile(const Subject& subject) {
    if (!has_ranks(subject.type)) return *make<ValueAtShare>(subject.context, subject);
    return *make<DiscreteQuantile>(subject.context, subject);
}

const Statistic& make_continuous_quantile(const Subject& subject) {
    return make_interpolating(subject, find_interpolation(subject.type.oid()));
}

const Statistic& make_builtin_continuous_quantile(const Subject& subject) {
    return make_interpolating(subject, find_builtin_interpolation(subject.type.oid()));
}

}  // namespace multiselect
