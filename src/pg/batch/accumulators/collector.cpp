#include "pg/batch/accumulators/collector.h"

#include "pg/aggregates/call_site.h"
#include "pg/batch/expressions/forms/arguments.h"

extern "C" {
PGDLLEXPORT Datum multiselect_collect(PG_FUNCTION_ARGS);
PGDLLEXPORT Datum multiselect_collect_by(PG_FUNCTION_ARGS);
PGDLLEXPORT Datum multiselect_collect_weighted(PG_FUNCTION_ARGS);
}

namespace multiselect {
namespace {

Collection& values_of(const AggStatePerGroupData& state) {
    return reinterpret_cast<State*>(DatumGetPointer(state.transValue))->values;
}

class Collector final : public Accumulator {
  public:
    using Accumulator::Accumulator;

    size_t most_state_bytes() const override {
        return ExecutorNode::most_state_bytes(transition().call());
    }

  private:
    void add(Rows rows, Groups groups) override;
    void collect_weighted(Rows rows, Groups groups) const;
    void collect_records(Rows rows, Groups groups) const;
    void count_records(Rows rows, Groups groups) const;
    void collect_with_payloads(Rows rows, Groups groups) const;
    template <KeyKind kKind>
    void collect_pairs(Rows rows, Groups groups) const;
    template <class Key, class KeyOf>
    void collect_keys(Rows rows, Groups groups, const KeyOf& key_of) const;

    CallSite* site_ = nullptr;  // null until the first row has been added
};

// The first row of each group goes to the transition function, which creates the State and checks
// the request (the 0.95 in quantile_cont(x, 0.95)). Later values can go straight into the
// collection, unless the request may differ from row to row. There is a loop for each way of
// storing values; see Layout in values/record.h.
void Collector::add(Rows rows, Groups groups) {
    AggStatePerGroupData& first = state_of(groups, rows.front());
    if (first.transValueIsNull) {
        transition().call_for_row(rows.front(), first);
        site_ = &reinterpret_cast<State*>(DatumGetPointer(first.transValue))->site();
        rows = rows.subspan(1);
    }
    if (rows.empty() || !site_->only_appends()) {
        for (const Row row : rows) transition().call_for_row(row, state_of(groups, row));
        return;
    }
    if (site_->form().input == Input::kValueAndWeight) return collect_weighted(rows, groups);
    if (site_->form().weighting != Weighting::kNone) return count_records(rows, groups);
    const KeyKind kind = site_->first_type().key_kind();
    if (site_->type().has_payload()) {
        if (site_->first_type().layout() == Layout::kRecords)
            return collect_with_payloads(rows, groups);
        return with_constant_kind(kind,
                                  [&](auto constant) { collect_pairs<constant>(rows, groups); });
    }
    if (kind == KeyKind::kNone) return collect_records(rows, groups);
    if (kind == KeyKind::kInterval) {
        return collect_keys<int64>(rows, groups, [](Datum value) {
            return IntervalKey::encode(*DatumGetIntervalP(value));
        });
    }
    if (kind == KeyKind::kNumeric) {
        return collect_keys<int64>(
            rows, groups, [](Datum value) __attribute__((flatten)) {
                const Maybe<ShortNumeric> number = read_argument<ShortNumeric>(value);
                return number ? NumericKey::encode(*number) : std::nullopt;
            });
    }
    with_constant_kind(kind, [&](auto constant) {
        collect_keys<StoredKey<constant>>(rows, groups,
                                          [&](Datum value) { return key_of(constant, value); });
    });
}

void Collector::collect_records(Rows rows, Groups groups) const {
    for (const Row row : rows) {
        AggStatePerGroupData& state = state_of(groups, row);
        if (unlikely(state.transValueIsNull)) {
            transition().call_for_row(row, state);
        } else if (const NullableDatum value = transition().argument(0, row); !value.isnull) {
            append_value(values_of(state), site_->type(), value.value);
            transition().evaluator().reset_row_context();
        }
    }
}

[[gnu::flatten]] void Collector::collect_with_payloads(Rows rows, Groups groups) const {
    ValueType& type = site_->type();
    const int number = transition().number();
    for (const Row row : rows) {
        AggStatePerGroupData& state = groups.states[row][number];
        if (unlikely(state.transValueIsNull)) {
            transition().call_for_row(row, state);
        } else if (const NullableDatum value = transition().argument(1, row); !value.isnull) {
            append_with_payload(values_of(state), type, value.value, transition().argument(0, row));
            transition().evaluator().reset_row_context();
        }
    }
}

// For quantile_by, whose *payload* is the value to return. A KeyWithPayload cannot represent a NULL
// payload, so such a row goes to the transition function, which converts the group to records.
template <KeyKind kKind>
void Collector::collect_pairs(Rows rows, Groups groups) const {
    const Column payloads = transition().column(0);
    const Column keys = transition().column(1);
    const int number = transition().number();
    for (const Row row : rows) {
        AggStatePerGroupData& state = groups.states[row][number];
        if (unlikely(state.transValueIsNull || payloads.nulls[row] ||
                     values_of(state).store().layout() == Layout::kRecords)) {
            transition().call_for_row(row, state);
        } else if (!keys.nulls[row]) {
            append_pair(values_of(state), {key_of(kKind, keys.values[row]), payloads.values[row]});
        }
    }
}

// For mode(), which counts how often each value occurs.
void Collector::count_records(Rows rows, Groups groups) const {
    std::array<GroupValue, kMostCountedAtOnce> entries;
    size_t count = 0;
    const auto flush = [&] {
        append_counting(site_->type(), std::span(entries).first(std::exchange(count, 0)));
        transition().evaluator().reset_row_context();
    };
    for (const Row row : rows) {
        AggStatePerGroupData& state = state_of(groups, row);
        if (unlikely(state.transValueIsNull)) {
            // call_for_row resets the scratch context, where the values in `entries` may lie.
            flush();
            transition().call_for_row(row, state);
        } else if (const NullableDatum value = transition().argument(0, row); !value.isnull) {
            entries[count++] = {&values_of(state), value.value};
            if (count == entries.size()) flush();
        }
    }
    flush();
}

void Collector::collect_weighted(Rows rows, Groups groups) const {
    const Oid weight_type = site_->weight_type();
    ValueType& type = site_->type();
    const Column values = transition().column(0);
    const Column weights = transition().column(1);
    const bool allocates = type.layout() == Layout::kRecords;
    for (const Row row : rows) {
        AggStatePerGroupData& state = state_of(groups, row);
        if (unlikely(state.transValueIsNull || values.nulls[row])) {
            transition().call_for_row(row, state);
        } else if (allocates) {
            append_weighted(values_of(state), type, transition().argument(0, row).value,
                            read_weight(transition().argument(1, row), weight_type));
            transition().evaluator().reset_row_context();
        } else {
            append_weighted(values_of(state), type, values.values[row],
                            read_weight(weights.at(row), weight_type));
        }
    }
}

// Appends each value as an integer key. If `key_of` returns a Maybe, the keys are the compact keys
// of numeric or interval (values/compact_keys.h). Then a value may have no key, or its group may
// already have been converted to records, and in both cases the transition function gets the row.
template <class Key, class KeyOf>
void Collector::collect_keys(Rows rows, Groups groups, const KeyOf& key_of) const {
    constexpr bool kAreCompact = !std::is_integral_v<decltype(key_of(0))>;
    const auto takes_keys = [](const AggStatePerGroupData& state) {
        return !state.transValueIsNull &&
               (!kAreCompact || values_of(state).store().layout() != Layout::kRecords);
    };
    const Column column = transition().column(0);
    const int number = transition().number();
    if (const AggStatePerGroupData& state = groups.states[rows.front()][number];
        groups.is_one && takes_keys(state)) {
        std::array<Key, kBatchRows> keys;
        size_t count = 0;
        bool all_have_keys = true;
#pragma GCC unroll 4
        for (const Row row : rows) {
            if (kAreCompact && column.nulls[row]) continue;
            const Maybe<int64> key = key_of(column.values[row]);
            if (kAreCompact) all_have_keys &= static_cast<bool>(key);
            keys[count] = static_cast<Key>(*key);
            count += !column.nulls[row];
        }
        if (all_have_keys)
            return values_of(state).append_block(std::as_bytes(std::span(keys).first(count)));
    }
    for (const Row row : rows) {
        AggStatePerGroupData& state = groups.states[row][number];
        if (likely(takes_keys(state))) {
            if (unlikely(column.nulls[row])) continue;
            if (const Maybe<int64> key = key_of(column.values[row])) {
                *static_cast<Key*>(values_of(state).append(sizeof(Key))) = static_cast<Key>(*key);
                continue;
            }
        }
        transition().call_for_row(row, state);
    }
}

}  // namespace

Accumulator* make_collector(const Transition& transition) {
    const PGFunction function = transition.data().transfn.fn_addr;
    if (function != multiselect_collect && function != multiselect_collect_weighted &&
        function != multiselect_collect_by)
        return nullptr;
    return make<Collector>(CurrentMemoryContext, transition);
}

}  // namespace multiselect
