// Gives the core a sequence of keys or records, and as much memory as there is.
#pragma once

#include "core/external/external_select.h"
#include "pg/selection/collected.h"
#include "pg/selection/run_storage.h"

namespace multiselect {

struct KeyLess {
    bool operator()(WeightedKey a, WeightedKey b) const { return a.key < b.key; }
};

using WeightedKeyOrder = funnel::ComparatorOrder<WeightedKey, KeyLess>;

struct RecordLess {
    ValueType* type;

    bool operator()(RecordPointer a, RecordPointer b) const {
        // One comparison may take long: think of detoasting.
        CHECK_FOR_INTERRUPTS();
        return type->compare(a, b) < 0;
    }
};

using RecordOrder = funnel::ComparatorOrder<RecordPointer, RecordLess>;

class CoreRunner {
  public:
    explicit CoreRunner(const Collected& collected)
        : memory_(collected.memory), collection_(collected.values) {}

    Traffic& traffic() { return traffic_; }
    size_t memory() const { return memory_.available() - reserved_; }
    // Keeps memory from later runs.
    void reserve(size_t bytes) { reserved_ = bytes; }

    template <class Value, class Order, class Goal = funnel::RankGoal<Order>>
    void run(const Order& order, funnel::Sequence<Value>& values,
             const typename Goal::Targets& ranks, funnel::Report<Value> report) {
        using Select = funnel::ExternalSelect<Order, Goal>;
        size_t arena = Select::bytes_for_one_pass(order, values.size(), ranks.size());
        size_t payload = values.payload_bytes();
        size_t buffers = 0;

        if (arena + payload > memory() && collection_.bytes_on_disk() > 0) {
            // We are using files anyway, and the memory does more good here.
            memory_.collected.spill_all();
        }
        if (const size_t room = memory(); arena + payload > room) {
            // Half buffers the buckets. The other half holds one piece at a time.
            buffers = room / 2;
            payload = payload > 0 ? room / 3 : 0;
            arena = std::max(room - buffers - payload, tuning::kLeastArena);
        }

        RunStorage<Value> storage(
            buffers, std::is_pointer_v<Value> ? memory_.workspace.record_context() : nullptr,
            payload, traffic_);
        Select(order, storage, trace_)
            .select(funnel::Arena(memory_.workspace.borrow(arena)), values, ranks, report);
        storage.close();
        memory_.workspace.give_back(memory_.guaranteed());
    }

    void log(size_t rank_count) const {
        if (!message_level_is_interesting(DEBUG1)) return;
        const size_t on_disk = collection_.bytes_on_disk();
        const size_t per_pass = std::max<size_t>(1, on_disk > 0 ? on_disk : collection_.bytes());
        const double passes =
            static_cast<double>(traffic_.bytes_read) / static_cast<double>(per_pass);
        ereport(DEBUG1, errmsg_internal(
                            "multiselect: " INT64_FORMAT " values, %zu ranks, gap " INT64_FORMAT
                            ", %zu buckets, %.2f passes over temporary files, %zu bytes spilled",
                            collection_.size(), rank_count, trace_.gap, trace_.buckets, passes,
                            on_disk + traffic_.bytes_written));
    }

  private:
    const SelectionMemory& memory_;
    const Collection& collection_;
    funnel::ExternalTrace trace_;
    Traffic traffic_;
    size_t reserved_ = 0;
};

}  // namespace multiselect
