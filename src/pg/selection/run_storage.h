// Where the core keeps its runs during one selection. They are collections too, with a budget and
// a file of their own.
#pragma once

#include "pg/selection/sequences.h"

namespace multiselect {

template <class Value>
class RunStorage final : public funnel::Storage<Value> {
  public:
    RunStorage(size_t buffer_memory, MemoryContext records, size_t payload_limit, Traffic& traffic)
        : buffer_memory_(buffer_memory),
          records_(records),
          payload_limit_(payload_limit),
          traffic_(traffic) {}

    funnel::Run<Value>& create_run() override {
        if (store_ == nullptr) {
            MemoryContext context = AllocSetContextCreate(CurrentMemoryContext, "multiselect runs",
                                                          ALLOCSET_DEFAULT_SIZES);
            budget_ = make<MemoryBudget>(context, context, buffer_memory_);
            store_ = make<CollectionStore>(context, *budget_, context, kLayout, Backing{});
        }
        // A run that is scanned while this one grows must not be spilled under the scan.
        budget_->spill_all(store_);
        return *make<Run>(store_->context(), *make<Collection>(store_->context(), *store_),
                          traffic_);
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
        if (store_ == nullptr) return;
        traffic_.bytes_written += budget_->bytes_spilled();
        store_->shut_down();
        MemoryContextDelete(store_->context());
    }

  private:
    static constexpr Layout kLayout =
        std::is_pointer_v<Value> ? Layout::kRecords : static_cast<Layout>(sizeof(Value));

    class Run final : public CollectionReader<Value, funnel::Run<Value>> {
      public:
        Run(Collection& values, Traffic& traffic)
            : CollectionReader<Value, funnel::Run<Value>>(values, traffic), values_(values) {}

        void append(std::span<const Value> values) override {
            if constexpr (std::is_pointer_v<Value>) {
                for (RecordPointer record : values) values_.append_record(record);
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
    MemoryBudget* budget_ = nullptr;
    CollectionStore* store_ = nullptr;
};

}  // namespace multiselect
