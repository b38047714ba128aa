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

    // The same type as compact keys. Null if it has none, or has weights.
    ValueType* compact_twin(MemoryContext context) const;

    // Into the current memory context.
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
        return full_comparator_(value_in(a), value_in(b), &sort_);
    }

  private:
    // How the type's abbreviated keys sort.
    enum class Abbreviation : uint8_t { kNone, kUnsigned, kReversed, kInterval, kExact };

    int64 abbreviate(Datum value);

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
};

}  // namespace multiselect
