#include "pg/selection/selected_values.h"

#include "core/kernels/integer_order.h"
#include "pg/selection/tied_records.h"
#include "pg/selection/weighted.h"

namespace multiselect {
namespace {

template <class Key>
void select_keys(CoreRunner& runner, const Collected& collected, std::span<const Rank> ranks,
                 bool last_use, MemoryContext result_context, funnel::Report<Datum> report) {
    StoredValues<Key> lasting(collected.values, runner.traffic());
    ExpendableKeys<Key> expendable(collected.values, runner.traffic());
    funnel::Sequence<Key>& keys =
        last_use ? static_cast<funnel::Sequence<Key>&>(expendable) : lasting;
    runner.run<Key>(
        funnel::IntegerOrder<Key>(), keys, funnel::Ranks(ranks), [&](size_t i, Key key) {
            report(i, in_context(result_context,
                                 [&] { return value_of(collected.type.key_kind(), key); }));
        });
}

// Equal keys are ordered by their payloads, or two ranks might select the same row.
struct PairLess {
    static int128 as_number(KeyWithPayload pair) { return int128{pair.key} << 64 | pair.payload; }
    bool operator()(KeyWithPayload a, KeyWithPayload b) const {
        return as_number(a) < as_number(b);
    }
};

void select_pairs(CoreRunner& runner, const Collected& collected, std::span<const Rank> ranks,
                  funnel::Report<Datum> report) {
    StoredValues<KeyWithPayload> pairs(collected.values, runner.traffic());
    runner.run<KeyWithPayload>(funnel::ComparatorOrder<KeyWithPayload, PairLess>(), pairs,
                               funnel::Ranks(ranks), [&](size_t i, KeyWithPayload pair) {
                                   const ValueType::PairRecord record(pair);
                                   report(i, collected.type.selected_from(&record.header));
                               });
}

// First among their abbreviated keys, and then among the records that tie on a winning one.
void select_records(CoreRunner& runner, const Collected& collected, std::span<const Rank> ranks,
                    funnel::Report<Datum> report) {
    const RecordOrder order(RecordLess{&collected.type});
    const auto report_value = [&](size_t i, RecordPointer record) {
        report(i, collected.type.selected_from(record));
    };
    if (!collected.type.keys_valid() ||
        static_cast<size_t>(collected.values.size()) <= order.small_size()) {
        StoredValues<RecordPointer> records(collected.values, runner.traffic());
        return runner.run<RecordPointer>(order, records, funnel::Ranks(ranks), report_value);
    }

    const std::span<int64> winners = make_array<int64>(ranks.size());
    AbbreviatedKeys keys(collected.values, runner.traffic());
    runner.run<int64>(funnel::IntegerOrder<int64>(), keys, funnel::Ranks(ranks),
                      [&](size_t i, int64 key) { winners[i] = key; });

    const std::span<Rank> tied_ranks = make_array<Rank>(ranks.size());
    std::ranges::copy(ranks, tied_ranks.begin());
    TiedRecords tied(collected.values, runner.traffic(), winners, tied_ranks,
                     runner.memory() / tuning::kTiesDivisor);
    runner.reserve(tied.copied_bytes());
    runner.run<RecordPointer>(order, tied, funnel::Ranks(tied_ranks), report_value);
    // The executor frees them only after the group's last aggregate.
    tied.drop_copy();
    pfree(tied_ranks.data());
    pfree(winners.data());
}

std::span<Datum> select_values(const Collected& collected, Rank n, std::span<const Rank> ranks,
                               bool last_use, MemoryContext result_context) {
    if (ranks.empty()) return {};
    const std::span<Datum> values = make_array<Datum>(ranks.size(), result_context);
    const auto store = [&](size_t i, Datum value) { values[i] = value; };
    const auto copy = [&](size_t i, Datum value) {
        values[i] = in_context(result_context, [&] { return collected.type.copy(value); });
    };

    CoreRunner runner(collected);
    if (collected.type.weighting() != Weighting::kNone) {
        select_weighted(runner, collected, n, ranks, copy);
    } else if (collected.type.layout() == Layout::kRecords) {
        select_records(runner, collected, ranks, copy);
    } else if (collected.type.layout() == Layout::kKeyPairs) {
        select_pairs(runner, collected, ranks, copy);
    } else if (collected.type.layout() == Layout::kWideKeys) {
        select_keys<int64>(runner, collected, ranks, last_use, result_context, store);
    } else {
        select_keys<int32>(runner, collected, ranks, last_use, result_context, store);
    }
    runner.log(ranks.size());
    return values;
}

}  // namespace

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

SelectedValues::SelectedValues(MemoryContext parent)
    : context_(AllocSetContextCreate(parent, "multiselect answers", ALLOCSET_START_SMALL_SIZES)) {}

Rank count_values(const Collected& collected) {
    return collected.type.weighting() == Weighting::kInteger ? total_integer_weight(collected)
                                                             : collected.values.size();
}

void SelectedValues::select(const Collected& collected, Rank n, std::span<const Rank> ranks,
                            bool last_use) {
    const Collection& collection = collected.values;
    forget();
    const std::span<Rank> copy = make_array<Rank>(ranks.size(), context_);
    std::ranges::copy(ranks, copy.begin());
    ranks_ = sort_ranks(copy);
    values_ = select_values(collected, n, ranks_, last_use, context_);
    collection_ = &collection;
    store_ = &collection.store();
    generation_ = store_->generation();
    rows_ = collection.size();
    size_ = n;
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
