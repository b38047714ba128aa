#include "pg/selection/tied_records.h"

#include "core/support/search.h"

namespace multiselect {

inline size_t TiedRecords::nearest_winner(int64 key) const {
    if (winners_.size() > few_winners_.size() + 1) {
        return funnel::count_passing(winners_.first(winners_.size() - 1),
                                     [&](int64 winner) { return winner < key; });
    }
    // Unlike the steps of a search, these comparisons do not wait for one another.
    size_t below = 0;
#pragma GCC unroll 8
    for (const int64 winner : few_winners_) below += winner < key;
    return below;
}

TiedRecords::TiedRecords(const Collection& collection, Traffic& traffic,
                         std::span<const int64> winners, std::span<Rank> ranks, size_t most_to_copy)
    : CollectionReader(collection, traffic), winners_(winners) {
    few_winners_.fill(PG_INT64_MAX);
    std::copy_n(winners.begin(), std::min(winners.size() - 1, few_winners_.size()),
                few_winners_.begin());
    // Those that lose, by the first winner above them.
    const std::span<Rank> losers = make_array<Rank>(winners.size());
    std::ranges::fill(losers, 0);
    StoredValues<RecordPointer>(collection, traffic)
        .scan([&](std::span<const RecordPointer> records) {
            for (RecordPointer record : records) {
                const size_t i = nearest_winner(record->key);
                losers[i] += record->key < winners_[i];
                if (record->key == winners_[i]) add_tie(record, most_to_copy);
            }
        });

    Rank losers_below = 0;
    for (size_t i = 0; i < ranks.size(); ++i) {
        losers_below += losers[i];
        ranks[i] -= losers_below;
    }
    pfree(losers.data());
}

void TiedRecords::add_tie(RecordPointer record, size_t most_to_copy) {
    ++size_;
    payload_bytes_ += record->size + kRecordOverhead;
    if (copy_ == nullptr) return;
    if (copied_bytes() + record->size > std::min(most_to_copy, MaxAllocSize / 2)) {
        drop_copy();
    } else {
        appendBinaryStringInfo(copy_, reinterpret_cast<const char*>(record),
                               static_cast<int>(record->size));
    }
}

void TiedRecords::drop_copy() {
    if (copy_ != nullptr) pfree(std::exchange(copy_, nullptr)->data);
}

void TiedRecords::scan(Visit visit) {
    if (copy_ == nullptr) return CollectionReader::scan(visit);
    CollectionReader::decode(std::as_bytes(std::span(copy_->data, copied_bytes())), visit);
}

void TiedRecords::decode(Bytes block, Visit visit) const {
    const auto pick = [&](RecordPointer record, RecordPointer& picked) {
        picked = record;
        return winners_[nearest_winner(record->key)] == record->key;
    };
    visit_records<RecordPointer>(block, pick, visit);
}

}  // namespace multiselect
