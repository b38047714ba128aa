#include "pg/selection/collected.h"

#include "pg/selection/sequences.h"

namespace multiselect {
namespace {

struct alignas(Record) ShortRecord : std::array<std::byte, tuning::kLongestRepeatedRecord> {};

// Passes on, in batches, the values of those keys or records that `wanted` accepts. It gets each
// with its count.
template <class Value, class Wanted, class Decode>
void scan_wanted(const Collected& collected, const Wanted& wanted, const Decode& decode,
                 VisitValues visit) {
    const Weighting weighting = collected.type.weighting();
    Traffic unreported;
    StoredValues<Value>(collected.values, unreported).scan([&](std::span<const Value> stored) {
        std::array<Datum, tuning::kScanBatch> batch;
        std::array<Rank, tuning::kScanBatch> counts;
        while (!stored.empty()) {
            const size_t taken = std::min(stored.size(), batch.size());
            size_t size = 0;
            for (const Value value : stored.first(taken)) {
                Rank count = 1;
                if constexpr (!std::is_integral_v<Value>)
                    count = counts[size] = count_in(value, weighting);
                batch[size] = decode(value);
                size += wanted(value, count);
            }
            visit({std::span(batch).first(size),
                   std::span(counts).first(weighting == Weighting::kNone ? 0 : size)});
            stored = stored.subspan(taken);
        }
    });
}

template <class Wanted>
void scan_keys(const Collected& collected, const Wanted& wanted, VisitValues visit) {
    if (collected.type.layout() == Layout::kKeyPairs) {
        return scan_wanted<WeightedKey>(
            collected, [&](WeightedKey key, Rank count) { return wanted(key.key, count); },
            [&](WeightedKey key) { return value_of(collected.type.key_kind(), key.key); }, visit);
    }
    if (const KeyKind kind = collected.type.key_kind(); is_compact(kind)) {
        // The values are made only for their visit.
        MemoryContext values = AllocSetContextCreate(CurrentMemoryContext, "multiselect values",
                                                     ALLOCSET_DEFAULT_SIZES);
        const auto decode = [&](int64 key) {
            return in_context(values, [&] { return value_of(kind, key); });
        };
        scan_wanted<int64>(collected, wanted, decode, [&](ValueBatch batch) {
            visit(batch);
            MemoryContextReset(values);
        });
        return MemoryContextDelete(values);
    }
    with_constant_kind(collected.type.key_kind(), [&](auto kind) {
        scan_wanted<StoredKey<kind>>(
            collected, wanted, [&](int64 key) { return value_of(kind, key); }, visit);
    });
}

template <class Wanted>
void scan_records(const Collected& collected, const Wanted& wanted, VisitValues visit) {
    scan_wanted<RecordPointer>(
        collected, wanted, [&](RecordPointer record) { return collected.type.value_in(record); },
        visit);
}

// A limit of scan_between. Of the records that equal it, it becomes the one whose bytes sort last.
class Limit {
  public:
    Limit(ValueType& type, Datum value) : type_(type), context_(CurrentMemoryContext) {
        const ValueType::Image image = type.image_of(value);
        record_ = type.write_record(image, palloc(image.record_size));
    }

    int compare(RecordPointer record) {
        const int order = type_.compare(record, record_);
        if (order == 0 && record_->has_bytes_before(*record)) {
            pfree(record_);
            record_ = static_cast<Record*>(
                std::memcpy(MemoryContextAlloc(context_, record->size), record, record->size));
        }
        return order;
    }

    Datum value() const { return type_.value_in(record_); }

  private:
    ValueType& type_;
    MemoryContext context_;
    Record* record_;
};

// The same among compact keys, so that a result does not depend on which a group has.
class KeyLimit {
  public:
    KeyLimit(ValueType& type, Datum value) : type_(type), limit_(type, value) {
        const int64 key = *compact_key_of(type.key_kind(), value);
        count_ = type.key_kind() == KeyKind::kNumeric ? NumericKey::kScales : IntervalKey::kForms;
        first_ = key - (key % count_ + count_) % count_;
    }

    int compare(int64 key) {
        if (key < first_ || key >= first_ + count_) return key < first_ ? -1 : 1;
        seen_ |= 1U << (key - first_);
        return 0;
    }

    Datum value() {
        for (int64 i = 0; i < count_; ++i) {
            if ((seen_ >> i & 1) == 0) continue;
            const ValueType::Image image = type_.image_of(value_of(type_.key_kind(), first_ + i));
            limit_.compare(type_.write_record(image, palloc(image.record_size)));
        }
        return limit_.value();
    }

  private:
    ValueType& type_;
    Limit limit_;
    // The keys of the values that equal it.
    int64 first_;
    int64 count_;
    uint32 seen_ = 0;
};

// Null if it does not fit.
const Record* write_counted(ValueType& type, Datum value, Rank count, ShortRecord& memory) {
    const ValueType::Image image = type.image_of(value);
    if (image.record_size + sizeof(count) > sizeof(memory)) return nullptr;
    Record* record = type.write_record(image, memory.data());
    append_weight(record, Weighting::kInteger, Int64GetDatum(count));
    return record;
}

// Returns the weight of the same value, if the collection has it already.
int64* append_or_find_counted(Collection& values, const Record* record) {
    Record* found = values.append_or_find_record(record, sizeof(Rank));
    return found != nullptr ? reinterpret_cast<int64*>(found) + found->size / 8 - 1 : nullptr;
}

}  // namespace

void append_unless_repeated(Collection& values, ValueType& type, Datum value) {
    const ValueType::Image image = type.image_of(value);
    ShortRecord record;
    if (image.record_size > sizeof(record)) return append_value(values, type, image.value);
    values.append_or_find_record(type.write_record(image, record.data()), 0);
}

void append_merging(Collection& values, ValueType& type, ValueBatch batch) {
    const auto append_each = [&](const auto& append_or_find_weight) __attribute__((flatten)) {
        for (size_t i = 0; i < batch.values.size(); ++i) {
            const Rank count = batch.counts[i];
            int64* weight = append_or_find_weight(batch.values[i], count);
            if (weight == nullptr) continue;
            if (likely(*weight <= PG_INT64_MAX - count)) {
                *weight += count;
            } else {
                // Whoever adds up the weights raises the error.
                append_weighted(values, type, batch.values[i], Int64GetDatum(count));
            }
        }
    };
    if (type.layout() == Layout::kKeyPairs) {
        return with_constant_kind(type.key_kind(), [&](auto kind) {
            if (values.room() >= batch.values.size() * sizeof(WeightedKey) &&
                values.store().repeats().skips(batch.values.size())) {
                auto* next = static_cast<WeightedKey*>(
                    values.append(sizeof(WeightedKey), batch.values.size()));
                for (size_t i = 0; i < batch.values.size(); ++i)
                    next[i] = {key_of(kind, batch.values[i]), batch.counts[i]};
                return;
            }
            append_each([&](Datum value, Rank count) {
                const int64 key = key_of(kind, value);
                WeightedKey* found = values.append_or_find(WeightedKey{key, count}, key);
                return found != nullptr ? &found->weight : nullptr;
            });
        });
    }
    append_each([&](Datum value, Rank count) -> int64* {
        ShortRecord memory;
        if (const Record* record = write_counted(type, value, count, memory))
            return append_or_find_counted(values, record);
        append_weighted(values, type, value, Int64GetDatum(count));
        return nullptr;
    });
}

void append_counting(ValueType& type, std::span<const GroupValue> entries) {
    std::array<ShortRecord, kMostCountedAtOnce> memory;
    std::array<const Record*, kMostCountedAtOnce> records;
    std::array<uint64, kMostCountedAtOnce> hashes;
    for (size_t i = 0; i < entries.size(); ++i)
        records[i] = write_counted(type, entries[i].value, 1, memory[i]);
    for (size_t i = 0; i < entries.size(); ++i) {
        hashes[i] = records[i] != nullptr ? Collection::hash_of(records[i], sizeof(Rank)) : 0;
        entries[i].values->store().repeats().prefetch_slot(*entries[i].values, hashes[i]);
    }
    for (size_t i = 0; i < entries.size(); ++i)
        entries[i].values->store().repeats().prefetch_value(*entries[i].values, hashes[i]);
    for (size_t i = 0; i < entries.size(); ++i) {
        if (records[i] == nullptr) {
            const Rank once = 1;
            append_merging(*entries[i].values, type, {{&entries[i].value, 1}, {&once, 1}});
        } else if (int64* weight = append_or_find_counted(*entries[i].values, records[i])) {
            ++*weight;
        }
    }
}

// Appending may spill all collections, which must not happen to one that is being read. So the keys
// are first copied aside, or if they are many, spilled.
void move_to_records(const Collected& keys, Collection& records, ValueType& record_type) {
    Collection& old = keys.values;
    if (old.size() == 0) return;
    if (old.bytes() - old.bytes_on_disk() > keys.memory.guaranteed())
        keys.memory.collected.spill_all();
    const std::span<std::byte> aside = make_array<std::byte>(old.bytes() - old.bytes_on_disk());
    auto end = aside.begin();
    old.drain_memory([&](Bytes block) { end = std::ranges::copy(block, end).out; });
    const auto append = [&](Bytes block) {
        if (record_type.has_payload()) {
            while (const auto* pair = take<KeyWithPayload>(block))
                new (records.append(sizeof(ValueType::PairRecord))) ValueType::PairRecord(*pair);
            return;
        }
        while (const auto* key = take<int64>(block)) {
            CHECK_FOR_INTERRUPTS();
            const Datum value = value_of(keys.type.key_kind(), *key);
            append_value(records, record_type, value);
            pfree(DatumGetPointer(value));
        }
    };
    old.scan(append);
    append(aside);
    pfree(aside.data());
    old.clear();
}

void scan_values(const Collected& collected, VisitValues visit) {
    const auto all = [](auto, Rank) { return true; };
    collected.type.layout() == Layout::kRecords ? scan_records(collected, all, visit)
                                                : scan_keys(collected, all, visit);
}

Outside scan_between(const Collected& collected, Datum low, Datum high, VisitValues visit) {
    Rank up_to_low = 0;
    Rank between = 0;
    const auto add_up = [&](ValueBatch batch) {
        between += batch.counts.empty() ? std::ssize(batch.values)
                                        : std::reduce(batch.counts.begin(), batch.counts.end());
        visit(batch);
    };
    if (is_compact(collected.type.key_kind())) {
        KeyLimit lower(collected.type, low);
        KeyLimit upper(collected.type, high);
        scan_keys(
            collected,
            [&](int64 key, Rank /*count*/) {
                const bool above_low = lower.compare(key) > 0;
                up_to_low += !above_low;
                return upper.compare(key) < 0 && above_low;
            },
            add_up);
        return {up_to_low, between, lower.value(), upper.value()};
    }
    if (collected.type.layout() != Layout::kRecords) {
        const int64 low_key = key_of(collected.type.key_kind(), low);
        const int64 high_key = key_of(collected.type.key_kind(), high);
        scan_keys(
            collected,
            [&up_to_low, low_key, high_key](int64 key, Rank count) {
                up_to_low += count * (key <= low_key);
                return (key > low_key) & (key < high_key);
            },
            add_up);
        return {up_to_low, between, low, high};
    }

    Limit lower(collected.type, low);
    Limit upper(collected.type, high);
    scan_records(
        collected,
        [&](RecordPointer record, Rank count) {
            const bool above_low = lower.compare(record) > 0;
            up_to_low += count * !above_low;
            return upper.compare(record) < 0 && above_low;
        },
        add_up);
    return {up_to_low, between, lower.value(), upper.value()};
}

// They have a budget of their own, out of the memory for selection: spilling the others would pull
// them from under our scan.
void with_temporary_values(const SelectionMemory& memory, ValueType& type,
                           Callback<const Collected&> use) {
    MemoryContext context = AllocSetContextCreate(
        CurrentMemoryContext, "multiselect temporary values", ALLOCSET_DEFAULT_SIZES);
    MemoryBudget budget(context, memory.available() / 2);
    CollectionStore store(budget, context, type.layout(), {});
    Collection values(store);
    use({values, type, {memory.available(), budget, memory.workspace}});
    store.shut_down();
    MemoryContextDelete(context);
}

void with_derived_values(const Collected& collected, ValueType& derived_type,
                         Callback<Datum&> derive, Callback<const Collected&> use) {
    if (collected.values.bytes_on_disk() > 0) collected.memory.collected.spill_all();
    with_temporary_values(collected.memory, derived_type, [&](const Collected& derived) {
        MemoryContext scratch_context = AllocSetContextCreate(
            derived.values.store().context(), "multiselect derivation", ALLOCSET_DEFAULT_SIZES);
        scan_values(collected, [&](ValueBatch batch) {
            in_context(scratch_context, [&] {
                for (size_t i = 0; i < batch.values.size(); ++i) {
                    Datum value = batch.values[i];
                    derive(value);
                    batch.counts.empty() ? append_value(derived.values, derived_type, value)
                                         : append_weighted(derived.values, derived_type, value,
                                                           Int64GetDatum(batch.counts[i]));
                    if (!scratch_context->isReset) MemoryContextReset(scratch_context);
                }
            });
        });
        use(derived);
    });
}

}  // namespace multiselect
