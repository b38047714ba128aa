// A statistic that answers each entry of its request from one value or two neighbours. This class
// deals with NULL entries, the direction and the shape of the result.
#pragma once

#include "pg/statistics/statistic.h"
#include "pg/values/position.h"

namespace multiselect {

class PerEntryStatistic : public Statistic {
  public:
    Oid result_type(const Request& request) const final;
    void visit_ranks(const Request& request, Rank n, Callback<Rank> visit) const final;
    NullableDatum result(const Request& request, const RankedValues& values,
                         const Collected* all) const final;

  protected:
    PerEntryStatistic(const Subject& subject, Oid element_type);
    ~PerEntryStatistic() = default;

    // The ranks for entry i, counted in the statistic's direction. None if its answer is NULL.
    virtual std::optional<Position> position(const Request& request, size_t i, Rank n) const = 0;

    struct Neighbours {
        Position position;
        Datum low;
        Datum high;
    };

    // The answer for an entry. It may be one of the two values, and need not free what it
    // allocates.
    virtual Datum answer(const Neighbours& neighbours) const { return neighbours.low; }

  private:
    Rank ascending(Rank rank, Rank n) const { return descending_ ? n - rank + 1 : rank; }
    // A computed answer lasts only until the next call; `computed` says whether it is one.
    NullableDatum answer_entry(const Request& request, size_t i, const RankedValues& values,
                               bool& computed) const;

    const ValueType& type_;  // if it has a payload, that is the answer
    bool descending_;
    Oid element_type_;
    int16 length_ = 0;
    bool by_value_ = false;
    char alignment_ = 0;
    MemoryContext scratch_ = nullptr;
};

}  // namespace multiselect
