// multiselect(value, rank): 1 is the smallest value, and -1 the largest.
#include "pg/statistics/per_entry.h"

namespace multiselect {
namespace {

class ValueAtRank final : public PerEntryStatistic {
  public:
    explicit ValueAtRank(const Subject& subject) : PerEntryStatistic(subject, subject.type.oid()) {}

  private:
    std::optional<Position> position(const Request& request, size_t i, Rank n) const override {
        const int64 entry = request.entries()[i];
        if (entry > n || entry < -n || entry == 0) return std::nullopt;
        const Rank rank = entry > 0 ? entry : n + entry + 1;
        return Position{rank, rank};
    }
};

}  // namespace

const Statistic& make_value_at_rank(const Subject& subject) {
    return *make<ValueAtRank>(subject.context, subject);
}

}  // namespace multiselect
