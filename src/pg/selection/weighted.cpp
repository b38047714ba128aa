#include "pg/selection/weighted.h"

#include "core/external/weighted_goal.h"
#include "pg/selection/scales.h"

namespace multiselect {
namespace {

template <class Value>
Rank add_integer_weights(const Collection& collection) {
    int128 total = 0;
    Traffic unreported;
    StoredValues<Value>(collection, unreported).scan([&](std::span<const Value> values) {
        int128 added = 0;
        for (const Value value : values) added += IntegerWeight()(value);
        total += added;
    });
    return check_total_weight(total);
}

// Selects among keys or records.
template <class Order, class Value = typename Order::Value>
struct WeightedRun {
    CoreRunner& runner;
    Order order;
    StoredValues<Value> values;
    funnel::Report<Value> report;

    template <class Scale>
    void select(const Scale& scale, const typename Scale::Sum& total) {
        runner.run<Value, Order, funnel::WeightedGoal<Order, Scale>>(
            order, values, {scale, scale.ranks.size(), total}, report);
    }

    // Shares need the total first.
    template <class Scale>
    void select_shares(Scale scale) {
        values.scan([&](std::span<const Value> batch) { scale.add(scale.total, batch); });
        select(scale, scale.total);
    }

    void select_by_words(Weighting weighting, Rank total, std::span<const Rank> ranks) {
        weighting == Weighting::kInteger ? select(IntegerScale{{}, ranks}, total)
                                         : select_shares(FloatScale{ranks});
    }
};

}  // namespace

Rank check_total_weight(int128 total) {
    if (total > PG_INT64_MAX) {
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                errmsg("integer weights add up to more than a bigint holds"),
                errhint("Divide the weights by a common factor, or cast them to numeric."));
    }
    return static_cast<Rank>(total);
}

Rank total_integer_weight(const Collected& collected) {
    return collected.type.layout() == Layout::kRecords
               ? add_integer_weights<RecordPointer>(collected.values)
               : add_integer_weights<WeightedKey>(collected.values);
}

void select_weighted(CoreRunner& runner, const Collected& collected, Rank total,
                     std::span<const Rank> ranks, funnel::Report<Datum> report) {
    ValueType& type = collected.type;
    if (type.layout() == Layout::kKeyPairs) {
        const auto report_key = [&](size_t i, WeightedKey key) {
            report(i, value_of(type.key_kind(), key.key));
        };
        return WeightedRun<WeightedKeyOrder>{
            runner, WeightedKeyOrder(), {collected.values, runner.traffic()}, report_key}
            .select_by_words(type.weighting(), total, ranks);
    }

    const auto report_record = [&](size_t i, RecordPointer record) {
        report(i, type.value_in(record));
    };
    WeightedRun<RecordOrder> run{runner,
                                 RecordOrder(RecordLess{&type}),
                                 {collected.values, runner.traffic()},
                                 report_record};
    if (type.weighting() != Weighting::kNumeric)
        return run.select_by_words(type.weighting(), total, ranks);
    MemoryContext sums =
        AllocSetContextCreate(CurrentMemoryContext, "multiselect sums", ALLOCSET_DEFAULT_SIZES);
    run.select_shares(in_context(sums, [&] { return NumericScale(ranks); }));
    MemoryContextDelete(sums);
}

}  // namespace multiselect
