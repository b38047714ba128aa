// The trimmed and the winsorized mean. Selection finds the least and the greatest value that is
// kept, and one pass adds up what lies between them.
#include "pg/statistics/definitions.h"
#include "pg/statistics/statistic.h"
#include "pg/values/mean.h"

namespace multiselect {
namespace {

// The first and the last rank that is kept. There is none if they cross.
std::pair<Rank, Rank> kept_ranks(const Request& request, Rank n) {
    const int128 below = Place(fraction_at(request, 0), n).whole;
    if (below >= n) return {1, 0};
    return {static_cast<Rank>(below) + 1,
            static_cast<Rank>(Place(fraction_at(request, 1), n).ceiling())};
}

class TrimmedMean final : public Statistic {
  public:
    // To winsorize is to count each of the other values as the nearest that is kept.
    TrimmedMean(const Subject& subject, bool winsorizes)
        : result_type_(Mean::result_type(subject.type.oid())), winsorizes_(winsorizes) {}

    Oid result_type(const Request& /*request*/) const override { return result_type_; }
    bool reads_all_values() const override { return true; }

    void visit_ranks(const Request& request, Rank n, Callback<Rank> visit) const override {
        const auto [first, last] = kept_ranks(request, n);
        if (first > last) return;
        visit(first);
        visit(last);
    }

    NullableDatum result(const Request& request, const RankedValues& values,
                         const Collected* all) const override {
        auto [first, last] = kept_ranks(request, values.size());
        if (first > last) return {0, true};
        Mean& mean = Mean::of_type(all->type.oid());
        const auto add = [&](ValueBatch kept) {
            if (kept.counts.empty()) return mean.add(kept.values);
            for (size_t i = 0; i < kept.values.size(); ++i)
                mean.add(kept.values[i], kept.counts[i]);
        };
        const Outside outside = scan_between(*all, values.at(first), values.at(last), add);
        if (winsorizes_) {
            first = 1;
            last = values.size();
        }
        // Of the values that equal a limit, some may be cut off. If the limits are equal, all count
        // as low.
        const Rank count = last - first + 1;
        const Rank at_low = std::min(outside.up_to_low - first + 1, count);
        mean.add(outside.low, at_low);
        mean.add(outside.high, count - at_low - outside.between);
        return {mean.result(count), false};
    }

  private:
    Oid result_type_;
    bool winsorizes_;
};

}  // namespace

const Statistic& make_trimmed_mean(const Subject& subject) {
    return *make<TrimmedMean>(subject.context, subject, false);
}

const Statistic& make_winsorized_mean(const Subject& subject) {
    return *make<TrimmedMean>(subject.context, subject, true);
}

}  // namespace multiselect
