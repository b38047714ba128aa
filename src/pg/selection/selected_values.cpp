#include "pg/selection/selected_values.h"

#include "core/external/external_select.h"
#include "core/kernels/integer_order.h"
#include "pg/selection/run_storage.h"
#include "pg/selection/sequences.h"
#include "pg/selection/tied_records.h"

namespace multiselect {
namespace {

struct RecordLess {
    ValueType* type;

    bool operator()(RecordPointer a, RecordPointer b) const {
        // One comparison may take long: think of detoasting.
        CHECK_FOR_INTERRUPTS();
        return type->compare(a, b) < 0;
    }
};

using RecordOrder = funnel::ComparatorOrder<RecordPointer, RecordLess>;

// Runs the core once for keys, and in two stages for records.
class CoreRunner {
  public:
    CoreRunner(const SelectionMemory& memory, ValueType& type, Collection& collection)
        : memory_(memory), type_(type), collection_(collection) {}

    template <class Key>
    void select_keys(std::span<const Rank> ranks, bool last_use, funnel::Report<Datum> report) {
        StoredValues<Key> lasting(collection_, traffic_);
        ExpendableKeys<Key> expendable(collection_, traffic_);
        funnel::Sequence<Key>& keys =
            last_use ? static_cast<funnel::Sequence<Key>&>(expendable) : lasting;
        run<Key>(funnel::IntegerOrder<Key>(), keys, ranks,
                 [&](size_t i, Key key) { report(i, value_of(type_.key_kind(), key)); });
    }

    void select_records(std::span<const Rank> ranks, funnel::Report<Datum> report) {
        const RecordOrder order(RecordLess{&type_});
        const auto report_value = [&](size_t i, RecordPointer record) {
            report(i, type_.value_in(record));
        };
        if (!type_.keys_valid() || static_cast<size_t>(collection_.size()) <= order.small_size()) {
            StoredValues<RecordPointer> records(collection_, traffic_);
            return run<RecordPointer>(order, records, ranks, report_value);
        }

        const std::span<int64> winners = make_array<int64>(ranks.size());
        AbbreviatedKeys keys(collection_, traffic_);
        run<int64>(funnel::IntegerOrder<int64>(), keys, ranks,
                   [&](size_t i, int64 key) { winners[i] = key; });

        const std::span<Rank> tied_ranks = make_array<Rank>(ranks.size());
        std::ranges::copy(ranks, tied_ranks.begin());
        TiedRecords tied(collection_, traffic_, winners, tied_ranks,
                         memory() / tuning::kTiesDivisor);
        reserved_ = tied.copied_bytes();
        run<RecordPointer>(order, tied, tied_ranks, report_value);
        // The executor frees them only after the group's last aggregate.
        tied.drop_copy();
        pfree(tied_ranks.data());
        pfree(winners.data());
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
    size_t memory() const { return memory_.available() - reserved_; }

    template <class Value, class Order>
    void run(const Order& order, funnel::Sequence<Value>& values, std::span<const Rank> ranks,
             funnel::Report<Value> report) {
        using Select = funnel::ExternalSelect<Order>;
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
            .select(funnel::Arena(memory_.workspace.borrow(arena)), values, funnel::Ranks(ranks),
                    report);
        storage.close();
        memory_.workspace.give_back(memory_.guaranteed());
    }

    const SelectionMemory& memory_;
    ValueType& type_;
    Collection& collection_;
    funnel::ExternalTrace trace_;
    Traffic traffic_;
    size_t reserved_ = 0;
};

// Sorts the ranks and drops repeats. Returns those that remain.
std::span<Rank> sort_ranks(std::span<Rank> ranks) {
    using Order = funnel::IntegerOrder<Rank>;
    const Order order;
    if (ranks.size() <= order.small_size()) {
        order.sort_small(ranks);
    } else {
        const auto memory =
            make_array<std::byte>(funnel::Funnelsort<Order>::bytes_for(ranks.size()));
        funnel::Funnelsort<Order>::sort(order, funnel::Arena(memory), ranks);
        pfree(memory.data());
    }
    return {ranks.begin(), std::unique(ranks.begin(), ranks.end())};
}

std::span<Datum> select_values(const SelectionMemory& memory, ValueType& type,
                               Collection& collection, std::span<const Rank> ranks, bool last_use,
                               MemoryContext result_context) {
    if (ranks.empty()) return {};
    const std::span<Datum> values = make_array<Datum>(ranks.size(), result_context);
    const auto store = [&](size_t i, Datum value) { values[i] = value; };
    const auto copy = [&](size_t i, Datum value) {
        values[i] = in_context(result_context, [&] { return type.copy(value); });
    };

    CoreRunner runner(memory, type, collection);
    switch (type.layout()) {
        case Layout::kNarrowKeys:
            runner.select_keys<int32>(ranks, last_use, store);
            break;
        case Layout::kWideKeys:
            runner.select_keys<int64>(ranks, last_use, store);
            break;
        case Layout::kRecords:
            runner.select_records(ranks, copy);
            break;
    }
    runner.log(ranks.size());
    return values;
}

}  // namespace

SelectedValues::SelectedValues(MemoryContext parent)
    : context_(AllocSetContextCreate(parent, "multiselect answers", ALLOCSET_START_SMALL_SIZES)) {}

void SelectedValues::select(const SelectionMemory& memory, ValueType& type, Collection& collection,
                            std::span<const Rank> ranks, bool last_use) {
    forget();
    const std::span<Rank> copy = make_array<Rank>(ranks.size(), context_);
    std::ranges::copy(ranks, copy.begin());
    ranks_ = sort_ranks(copy);
    values_ = select_values(memory, type, collection, ranks_, last_use, context_);
    collection_ = &collection;
    store_ = &collection.store();
    generation_ = store_->generation();
    size_ = collection.size();
}

void SelectedValues::forget() {
    collection_ = nullptr;
    MemoryContextReset(context_);
}

bool SelectedValues::are_from(const Collection& collection) const {
    return collection_ == &collection && store_ == &collection.store() &&
           generation_ == store_->generation();
}

Datum SelectedValues::at(Rank rank) const {
    return values_[static_cast<size_t>(std::ranges::lower_bound(ranks_, rank) - ranks_.begin())];
}

}  // namespace multiselect
