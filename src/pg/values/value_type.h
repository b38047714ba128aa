// How the values of one aggregate call are ordered and stored: as exact keys where the order is
// that of a machine number, and otherwise as records compared through SortSupport.
#pragma once

#include "pg/server.h"
#include "pg/values/keys.h"
#include "pg/values/weights.h"

extern "C" {
#include <utils/sortsupport.h>
}

namespace multiselect {

// The type's default "<". Raises PostgreSQL's usual error if there is none.
Oid default_order(Oid type);

class ValueType {
  public:
    // `order` is the "<" or ">" of a B-tree operator family.
    ValueType(MemoryContext context, Oid type, Oid order, Oid collation,
              Weighting weighting = Weighting::kNone);

    Oid oid() const { return oid_; }
    KeyKind key_kind() const { return key_kind_; }
    Weighting weighting() const { return weighting_; }
    Layout layout() const { return layout_; }
    // We always select in ascending order; the caller mirrors the ranks.
    bool descending() const { return sort_.ssup_reverse; }

    // The same type in a smaller layout, which not every row fits: as compact keys, or with a
    // payload as KeyWithPayload. Null if there is none.
    ValueType* compact_twin(MemoryContext context) const;

    // Into the current memory context. With a payload, it takes what `selected_from` has returned.
    Datum copy(Datum value) const;

    bool is_toasted(Datum value) const {
        return length_ == -1 && VARATT_IS_EXTENDED(DatumGetPointer(value));
    }

    // Negative if `a` comes first in ascending order.
    int compare_values(Datum a, Datum b) { return full_comparator_(a, b, &sort_); }

    // Whether values are equal only if they are stored alike, apart from those for which the second
    // function is true. For compact keys of numerics, that holds only within one scale.
    bool mostly_equals_by_bytes() const;
    bool may_equal_other_bytes(Datum value) const;

    // --- Records

    // A value made ready for storing. It may live in the current memory context.
    struct Image {
        Datum value;
        size_t value_size;
        size_t record_size;
    };

    Image image_of(Datum value) const;
    Record* write_record(const Image& image, void* memory);

    Datum value_in(const Record* record) const {
        const char* value = reinterpret_cast<const char*>(record) + value_offset_;
        return by_value_ ? *reinterpret_cast<const Datum*>(value) : PointerGetDatum(value);
    }

    // --- Payloads. For quantile_by, a record has a second value after the one that it is ordered
    // by.

    void add_payload(Oid type);
    bool has_payload() const { return OidIsValid(payload_type_); }
    Oid payload_type() const { return payload_type_; }

    // Calls `room_for` with the record's size, and writes it where that says.
    template <class RoomFor>
    void write_with_payload(Datum value, NullableDatum payload, const RoomFor& room_for);

    // What a selection reports: the record's value, or with a payload the whole record.
    Datum selected_from(const Record* record) const {
        return has_payload() ? PointerGetDatum(record) : value_in(record);
    }
    NullableDatum payload_in(Datum selected) const;

    // A KeyWithPayload in the form of a record.
    struct PairRecord {
        explicit PairRecord(KeyWithPayload pair)
            : header{pair.key, sizeof(PairRecord), 0}, payload(pair.payload) {}

        Record header;
        Datum payload;
    };

    // Whether every record so far has an abbreviated key. Once false, it stays false.
    bool keys_valid() const { return abbreviation_ != Abbreviation::kNone; }
    // Whether making a key takes a collation, and so costs more than several comparisons.
    bool has_costly_keys() const;
    void distrust_keys() { abbreviation_ = Abbreviation::kNone; }

    int compare(const Record* a, const Record* b) {
        if (keys_valid() && a->key != b->key) return a->key < b->key ? -1 : 1;
        // A selection compares its pivot with the value that it was copied from. A sort never does,
        // and a comparator may fail then: one for rows goes on to a column that has no order.
        if (a->has_value_of(*b)) return 0;
        if (!has_payload()) return full_comparator_(value_in(a), value_in(b), &sort_);
        // Rows with equal values get an order too, or two ranks might select the same row.
        const int order = is_in_key() ? 0 : full_comparator_(value_in(a), value_in(b), &sort_);
        return order != 0 ? order : a->has_bytes_before(*b) ? -1 : 1;
    }

  private:
    // How the type's abbreviated keys sort.
    enum class Abbreviation : uint8_t { kNone, kUnsigned, kReversed, kInterval, kExact };

    int64 abbreviate(Datum value);
    // Whether the key of a record with a payload is exact, so that its value is not stored.
    bool is_in_key() const { return key_kind_ != KeyKind::kNone; }
    Bytes bytes_of_payload(const Datum& payload) const;

    Oid oid_;
    Oid comparison_;  // the function
    KeyKind key_kind_ = KeyKind::kNone;
    KeyKind compact_kind_ = KeyKind::kNone;
    Weighting weighting_;
    Layout layout_ = Layout::kRecords;
    int16 length_ = 0;
    bool by_value_ = false;
    size_t value_offset_ = 0;
    SortSupportData sort_{};
    decltype(SortSupportData::comparator) full_comparator_ = nullptr;
    Abbreviation abbreviation_ = Abbreviation::kNone;
    int64 abbreviated_ = 0;
    Oid payload_type_ = InvalidOid;
    int16 payload_length_ = 0;
    bool is_payload_by_value_ = false;
};

// A NULL payload takes no bytes.
template <class RoomFor>
void ValueType::write_with_payload(Datum value, NullableDatum payload, const RoomFor& room_for) {
    const Bytes bytes = payload.isnull ? Bytes() : bytes_of_payload(payload.value);
    const Image image = is_in_key() ? Image{value, 0, sizeof(Record)} : image_of(value);
    const size_t size = image.record_size + padded(bytes.size());
    auto* memory = static_cast<std::byte*>(room_for(size));
    Record* record = is_in_key() ? new (memory) Record{key_of(key_kind_, value), 0, 0}
                                 : write_record(image, memory);
    record->size = static_cast<uint32>(size);
    std::fill(std::ranges::copy(bytes, memory + image.record_size).out, memory + size, std::byte{});
}

}  // namespace multiselect
