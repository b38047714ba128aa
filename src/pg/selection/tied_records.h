// The two stages of a selection among records: their abbreviated keys alone, and then the records
// that tie on a winning key.
#pragma once

#include "pg/selection/sequences.h"

namespace multiselect {

class AbbreviatedKeys final : public CollectionReader<int64> {
  public:
    using CollectionReader::CollectionReader;

  private:
    void decode(Bytes block, Visit visit) const override {
        const auto pick = [](RecordPointer record, int64& key) {
            key = record->key;
            return true;
        };
        visit_records<int64>(block, pick, visit);
    }
};

// A copy if the ties are few. Otherwise a view, for where the keys tell nothing, every record ties.
class TiedRecords final : public CollectionReader<RecordPointer> {
  public:
    // winners[i] is the key at ranks[i], and there is at least one. Turns the ranks into ranks
    // among the ties.
    TiedRecords(const Collection& collection, Traffic& traffic, std::span<const int64> winners,
                std::span<Rank> ranks, size_t most_to_copy);

    Rank size() const override { return size_; }
    size_t payload_bytes() const override { return payload_bytes_; }
    void scan(Visit visit) override;

    void drop_copy();
    size_t copied_bytes() const { return copy_ == nullptr ? 0 : static_cast<size_t>(copy_->len); }

  private:
    // The first winner that is not below `key`, or the last one.
    size_t nearest_winner(int64 key) const;
    void add_tie(RecordPointer record, size_t most_to_copy);
    void decode(Bytes block, Visit visit) const override;

    std::span<const int64> winners_;
    std::array<int64, 5>
        few_winners_{};  // all but the last, for up to three interpolated fractions
    Rank size_ = 0;
    size_t payload_bytes_ = 0;
    StringInfo copy_ = makeStringInfo();  // null if they are too many
};

}  // namespace multiselect
