// Collections as the core reads them.
#pragma once

#include "core/external/storage.h"
#include "pg/server.h"
#include "pg/storage/collection.h"

namespace multiselect {

// The core selects among keys, or among pointers to records.
using RecordPointer = const Record*;

// What a copy of a record costs beside its bytes: the largest chunk header of any version.
constexpr size_t kRecordOverhead = 24;

// For the line that a selection logs.
struct Traffic {
    size_t bytes_read = 0;
    size_t bytes_written = 0;
};

// Passes on, in batches, what `pick` returns for each record of a block that it does not skip.
template <class Value, class Pick>
void visit_records(Bytes block, const Pick& pick, Callback<std::span<const Value>> visit) {
    std::array<Value, tuning::kScanBatch> batch;
    size_t size = 0;
    const bool well_formed = for_each_record(block, [&](RecordPointer record) {
        size += pick(record, batch[size]);
        if (size == batch.size()) visit(std::span(batch).first(std::exchange(size, 0)));
    });
    if (!well_formed) report_corrupt_values();
    if (size > 0) visit(std::span(batch).first(size));
}

// Reads a collection in a form that the subclass decides.
template <class Value, class Base = funnel::Sequence<Value>>
class CollectionReader : public Base {
  public:
    using Visit = typename Base::Visit;

    CollectionReader(const Collection& collection, Traffic& traffic)
        : collection_(collection), traffic_(traffic) {}

    Rank size() const override { return collection_.size(); }

    size_t payload_bytes() const override {
        if (!std::is_pointer_v<Value>) return 0;
        return collection_.bytes() + kRecordOverhead * static_cast<size_t>(size());
    }

    void scan(Visit visit) override {
        traffic_.bytes_read += collection_.bytes_on_disk();
        // The core sizes its arrays by size(), so a damaged file must not deliver more.
        Rank missing = size();
        const auto count_and_visit = [&](std::span<const Value> values) {
            missing -= static_cast<Rank>(values.size());
            if (missing < 0) report_corrupt_values();
            visit(values);
        };
        collection_.scan([&](Bytes block) { decode(block, count_and_visit); });
        if (missing != 0) report_corrupt_values();
    }

    void scan_sample(Visit visit) override {
        collection_.scan_sample([&](Bytes block) { decode(block, visit); });
    }

  protected:
    ~CollectionReader() = default;

    // By default, the values as they are stored.
    virtual void decode(Bytes block, Visit visit) const {
        if constexpr (std::is_pointer_v<Value>) {
            const auto pick = [](RecordPointer record, Value& picked) {
                picked = record;
                return true;
            };
            visit_records<Value>(block, pick, visit);
        } else {
            visit({reinterpret_cast<const Value*>(block.data()), block.size() / sizeof(Value)});
        }
    }

  private:
    const Collection& collection_;
    Traffic& traffic_;
};

template <class Value>
class StoredValues final : public CollectionReader<Value> {
  public:
    using CollectionReader<Value>::CollectionReader;
};

// Keys that will not be read again, so that the core may work in their memory.
template <class Key>
class ExpendableKeys final : public CollectionReader<Key> {
  public:
    ExpendableKeys(Collection& collection, Traffic& traffic)
        : CollectionReader<Key>(collection, traffic), collection_(collection) {}

    bool surrender(Callback<std::span<Key>> take) override {
        if (collection_.bytes_on_disk() > 0) return false;
        Rank missing = collection_.size();
        collection_.drain_memory([&](std::span<std::byte> segment) {
            const std::span keys(reinterpret_cast<Key*>(segment.data()),
                                 segment.size() / sizeof(Key));
            missing -= std::ssize(keys);
            take(keys);
        });
        if (missing != 0) report_corrupt_values();
        return true;
    }

  private:
    Collection& collection_;
};

}  // namespace multiselect
