// Puts values into a collection, and reads them all back.
#pragma once

#include "pg/selection/workspace.h"
#include "pg/storage/collection.h"
#include "pg/values/value_type.h"

namespace multiselect {

inline void append_value(Collection& values, ValueType& type, Datum value) {
    if (type.layout() == Layout::kWideKeys) {
        *static_cast<int64*>(values.append(sizeof(int64))) = key_of(type.key_kind(), value);
    } else if (type.layout() == Layout::kNarrowKeys) {
        *static_cast<int32*>(values.append(sizeof(int32))) =
            static_cast<int32>(key_of(type.key_kind(), value));
    } else {
        const ValueType::Image image = type.image_of(value);
        type.write_record(image, values.append(image.record_size));
    }
}

// The weight is one that read_weight has returned.
inline void append_weighted(Collection& values, ValueType& type, Datum value, Datum weight) {
    if (weight == 0) return;
    if (type.layout() == Layout::kKeyPairs) {
        *static_cast<WeightedKey*>(values.append(sizeof(WeightedKey))) = {
            key_of(type.key_kind(), value), DatumGetInt64(weight)};
        return;
    }
    const ValueType::Image image = type.image_of(value);
    void* memory = values.append(image.record_size + weight_bytes(type.weighting(), weight));
    append_weight(type.write_record(image, memory), type.weighting(), weight);
}

// To a collection of records.
inline void append_with_payload(Collection& values, ValueType& type, Datum value,
                                NullableDatum payload) {
    type.write_with_payload(value, payload, [&](size_t size) { return values.append(size); });
}

inline void append_pair(Collection& values, KeyWithPayload pair) {
    *static_cast<KeyWithPayload*>(values.append(sizeof(pair))) = pair;
}

// A group's values, and the memory for working on them.
struct Collected {
    Collection& values;
    ValueType& type;
    SelectionMemory memory;
};

// Before work on a large collection that has spilled: we are using files anyway, and the memory of
// the other collections does more good here.
inline void spill_for_room(const Collection& values, const SelectionMemory& memory) {
    if (values.bytes_on_disk() > 0 && 4 * values.bytes() > memory.available())
        memory.collected.spill_all();
}

// Moves compact keys, or keys with payloads, into a collection of records of the same budget.
void move_to_records(const Collected& keys, Collection& records, ValueType& record_type);

// A value that is passed by reference lasts only for its visit.
struct ValueBatch {
    std::span<const Datum> values;
    std::span<const Rank> counts;  // empty if each counts once
};

// For a type that is stored as records, without weights. A value that is there may still be added.
void append_unless_repeated(Collection& values, ValueType& type, Datum value);
// For a type with integer weights. Mostly, a value that is there only adds to its weight.
void append_merging(Collection& values, ValueType& type, ValueBatch batch);

struct GroupValue {
    Collection* values;
    Datum value;
};

constexpr size_t kMostCountedAtOnce = 32;

// The same for records that each count once, and belong to different groups. Taking several lets
// their cache misses overlap.
void append_counting(ValueType& type, std::span<const GroupValue> entries);

// These take values with integer weights, or with none.
using VisitValues = Callback<ValueBatch>;

void scan_values(const Collected& collected, VisitValues visit);

// What scan_between has passed over.
struct Outside {
    Rank up_to_low;  // how many values are at most the lower limit
    Rank between;
    // The limits. Of several values that equal one, this is the same whatever their order.
    Datum low;
    Datum high;
};

// Visits the values that lie strictly between two of them.
Outside scan_between(const Collected& collected, Datum low, Datum high, VisitValues visit);

// Calls `use` with an empty collection, which goes afterwards.
void with_temporary_values(const SelectionMemory& memory, ValueType& type,
                           Callback<const Collected&> use);

// Calls `use` with a temporary collection of what `derive` makes of each value. `derive` may leave
// garbage, and the two types have the same weighting.
void with_derived_values(const Collected& collected, ValueType& derived_type,
                         Callback<Datum&> derive, Callback<const Collected&> use);

}  // namespace multiselect
