// Collections as the core sees them: its storage interface over ours.
#pragma once

#include "core/storage.h"
#include "pg/collection.h"
#include "pg/server.h"

namespace multiselect {

// The core selects among keys, or among pointers to records.
using RecordPointer = const wire::Record*;

// What a copy of a record costs beside its bytes: the largest chunk header of any version.
constexpr size_t kRecordOverhead = 24;

// For the line that a selection logs.
struct Traffic {
    size_t bytes_read = 0;
    size_t bytes_written = 0;
};

// Passes on, in batches, what `pick` returns for each record of a block that it does not skip.
template <class Value, class Pick>
void visit_records(wire::Bytes block, const Pick& pick, Callback<std::span<const Value>> visit) {
    std::array<Value, tuning::kScanBatch> batch;
    size_t size = 0;
    const bool well_formed = wire::for_each_record(block, [&](RecordPointer record) {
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
        collection_.scan([&](wire::Bytes block) { decode(block, count_and_visit); });
        if (missing != 0) report_corrupt_values();
    }

    void scan_sample(Visit visit) override {
        collection_.scan_sample([&](wire::Bytes block) { decode(block, visit); });
    }

  protected:
    ~CollectionReader() = default;

    // By default, the values as they are stored.
    virtual void decode(wire::Bytes block, Visit visit) const {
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

// The runs of one selection. They are collections too, with a budget and a file of their own.
template <class Value>
class RunStorage final : public funnel::Storage<Value> {
  public:
    RunStorage(size_t buffer_memory, MemoryContext records, size_t payload_limit, Traffic& traffic)
        : buffer_memory_(buffer_memory),
          records_(records),
          payload_limit_(payload_limit),
          traffic_(traffic) {}

    funnel::Run<Value>& create_run() override {
        if (pool_ == nullptr) {
            MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "multiselect runs",
                                                          ALLOCSET_DEFAULT_SIZES);
            budget_ = make<Budget>(context, context, buffer_memory_);
            pool_ = make<Pool>(context, *budget_, context, kLayout, Backing::kSharedFile);
        }
        // A run that is scanned while this one grows must not be spilled under the scan.
        budget_->spill_all(pool_);
        return *make<Run>(pool_->context(), *make<Collection>(pool_->context(), *pool_), traffic_);
    }

    size_t payload_limit() const override { return payload_limit_; }

    size_t payload_bytes(Value value) const override {
        if constexpr (std::is_pointer_v<Value>) return value->size + kRecordOverhead;
        return 0;
    }

    Value retain(Value value) override {
        if constexpr (std::is_pointer_v<Value>) {
            return static_cast<Value>(
                std::memcpy(MemoryContextAllocHuge(records_, value->size), value, value->size));
        }
        return value;
    }

    void forget() override {
        if constexpr (std::is_pointer_v<Value>) MemoryContextReset(records_);
    }

    void close() {
        if (pool_ == nullptr) return;
        traffic_.bytes_written += budget_->bytes_spilled();
        pool_->shut_down();
        MemoryContextDelete(pool_->context());
    }

  private:
    static constexpr wire::Layout kLayout = std::is_pointer_v<Value>
                                                ? wire::Layout::kRecords
                                                : static_cast<wire::Layout>(sizeof(Value));

    class Run final : public CollectionReader<Value, funnel::Run<Value>> {
      public:
        Run(Collection& values, Traffic& traffic)
            : CollectionReader<Value, funnel::Run<Value>>(values, traffic), values_(values) {}

        void append(std::span<const Value> values) override {
            if constexpr (std::is_pointer_v<Value>) {
                for (RecordPointer record : values) {
                    std::memcpy(values_.append(record->size), record, record->size);
                }
            } else {
                values_.append_block(std::as_bytes(values));
            }
        }

      private:
        Collection& values_;
    };

    size_t buffer_memory_;
    MemoryContext records_;
    size_t payload_limit_;
    Traffic& traffic_;
    Budget* budget_ = nullptr;
    Pool* pool_ = nullptr;
};

}  // namespace multiselect
