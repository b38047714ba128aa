// The weights of rows, as they are checked and stored.
#pragma once

#include "pg/server.h"
#include "pg/values/record.h"

extern "C" {
#include <catalog/pg_type.h>
}

namespace multiselect {

enum class Weighting : uint8_t { kNone, kInteger, kFloat, kNumeric };

// Raises an error for a type that cannot be a weight.
Weighting weighting_of(Oid type);

[[noreturn]] void report_bad_weight(Datum weight, Oid type);

// A detoasted copy, or 0.
Datum read_numeric_weight(Datum weight);

// A bigint, float8 or numeric; 0 if the row is to be skipped.
inline Datum read_weight(NullableDatum weight, Oid type) {
    if (weight.isnull) return 0;
    if (type == NUMERICOID) return read_numeric_weight(weight.value);
    if (type == FLOAT8OID || type == FLOAT4OID) {
        const double number =
            type == FLOAT8OID ? DatumGetFloat8(weight.value) : DatumGetFloat4(weight.value);
        if (unlikely(!(number >= 0 && number <= std::numeric_limits<double>::max())))
            report_bad_weight(weight.value, type);
        return Float8GetDatum(number + 0.0);
    }
    const int64 number = type == INT8OID   ? DatumGetInt64(weight.value)
                         : type == INT4OID ? DatumGetInt32(weight.value)
                                           : DatumGetInt16(weight.value);
    if (unlikely(number < 0)) report_bad_weight(weight.value, type);
    return Int64GetDatum(number);
}

// What a weight adds to the size of a record.
inline size_t weight_bytes(Weighting weighting, Datum weight) {
    return sizeof(Datum) +
           (weighting == Weighting::kNumeric ? padded(VARSIZE(DatumGetPointer(weight))) : 0);
}

// Into the room that follows the record.
void append_weight(Record* record, Weighting weighting, Datum weight);

inline Datum weight_in(WeightedKey key, Weighting /*weighting*/) {
    return Int64GetDatum(key.weight);
}

inline Datum weight_in(const Record* record, Weighting weighting) {
    const std::byte* last = record->bytes().last(sizeof(Datum)).data();
    const Datum word = *reinterpret_cast<const Datum*>(last);
    return weighting == Weighting::kNumeric ? PointerGetDatum(last - word) : word;
}

// How many values it stands for. The weights are integers, if there are any.
inline Rank count_in(auto stored, Weighting weighting) {
    return weighting == Weighting::kNone ? 1 : DatumGetInt64(weight_in(stored, weighting));
}

}  // namespace multiselect
