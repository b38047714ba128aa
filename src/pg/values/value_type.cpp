#include "pg/values/value_type.h"

extern "C" {
#include <access/detoast.h>
#include <access/htup_details.h>
#include <access/nbtree.h>
#include <catalog/pg_collation.h>
#include <catalog/pg_database.h>
#include <catalog/pg_type.h>
#include <datatype/timestamp.h>
#include <utils/builtins.h>
#include <utils/datum.h>
#include <utils/fmgroids.h>
#include <utils/lsyscache.h>
#include <utils/syscache.h>
#include <utils/typcache.h>
}

namespace multiselect {
namespace {

// The three-way comparison function behind an ordering operator.
Oid comparison_function(Oid order) {
    Oid family = InvalidOid;
    Oid type = InvalidOid;
#if PG_VERSION_NUM >= 180000
    CompareType direction{};
#else
    int16 direction = 0;
#endif
    if (!get_ordering_op_properties(order, &family, &type, &direction)) {
        elog(ERROR, "operator %u is not a valid ordering operator", order);
    }
    return get_opfamily_proc(family, type, type, BTORDER_PROC);
}

// By what really compares the values, so that a domain qualifies and a look-alike type does not.
KeyKind key_kind_of(Oid comparison) {
    switch (comparison) {
        case F_BTINT2CMP:
            return KeyKind::kInt16;
        case F_BTINT4CMP:
        case F_DATE_CMP:
            return KeyKind::kInt32;
        case F_BTOIDCMP:
            return KeyKind::kUint32;
        case F_BTFLOAT4CMP:
            return KeyKind::kFloat32;
        case F_BTINT8CMP:
        case F_CASH_CMP:
        case F_TIME_CMP:
        case F_TIMESTAMP_CMP:
        case F_TIMESTAMPTZ_CMP:
            return KeyKind::kInt64;
        case F_BTFLOAT8CMP:
            return KeyKind::kFloat64;
        default:
            return KeyKind::kNone;
    }
}

// From the catalogs, because pg_locale.h would make ICU's headers a build dependency.
char provider_of(Oid collation) {
    const bool is_default = collation == DEFAULT_COLLATION_OID;
    HeapTuple tuple = is_default ? SearchSysCache1(DATABASEOID, ObjectIdGetDatum(MyDatabaseId))
                                 : SearchSysCache1(COLLOID, ObjectIdGetDatum(collation));
    if (!HeapTupleIsValid(tuple)) elog(ERROR, "cache lookup failed for collation %u", collation);
    const char provider = is_default
                              ? reinterpret_cast<Form_pg_database>(GETSTRUCT(tuple))->datlocprovider
                              : reinterpret_cast<Form_pg_collation>(GETSTRUCT(tuple))->collprovider;
    ReleaseSysCache(tuple);
    return provider;
}

// PostgreSQL has no abbreviation for intervals. It compares their lengths, at 30 days to a month.
int64 interval_key(const Interval& interval) {
    const int128 days = int128{interval.month} * DAYS_PER_MONTH + interval.day;
    return static_cast<int64>(
        std::clamp<int128>(days * USECS_PER_DAY + interval.time, PG_INT64_MIN, PG_INT64_MAX));
}

// For a value of variable length. One in a TOAST table stays there, as it does in a sort: we keep
// the pointer. One that only refers to memory is flattened.
Datum storable(Datum value) {
    auto* stored = reinterpret_cast<varlena*>(DatumGetPointer(value));
    return VARATT_IS_EXTERNAL(stored) && !VARATT_IS_EXTERNAL_ONDISK(stored)
               ? PointerGetDatum(detoast_external_attr(stored))
               : value;
}

}  // namespace

Oid default_order(Oid type) {
    const Oid order = lookup_type_cache(type, TYPECACHE_LT_OPR)->lt_opr;
    if (!OidIsValid(order)) {
        ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
                errmsg("could not identify an ordering operator for type %s", format_type_be(type)),
                errhint("Cast the value to a type that can be sorted."));
    }
    return order;
}

ValueType::ValueType(MemoryContext context, Oid type, Oid order, Oid collation, Weighting weighting)
    : oid_(type), comparison_(comparison_function(order)), weighting_(weighting) {
    char alignment = 0;
    get_typlenbyvalalign(type, &length_, &by_value_, &alignment);
    const bool wide = by_value_ || alignment == TYPALIGN_DOUBLE;
    value_offset_ = wide ? sizeof(Record) : offsetof(Record, tail);

    key_kind_ = key_kind_of(comparison_);
    if (comparison_ == F_NUMERIC_CMP) compact_kind_ = KeyKind::kNumeric;
    if (comparison_ == F_INTERVAL_CMP) compact_kind_ = KeyKind::kInterval;
    if (key_kind_ != KeyKind::kNone && weighting != Weighting::kNumeric) {
        layout_ = weighting == Weighting::kNone ? layout_of(key_kind_) : Layout::kKeyPairs;
    }

    sort_.ssup_cxt = context;
    sort_.ssup_collation = collation;
    sort_.abbreviate = true;
    in_context(context, [&] { PrepareSortSupportFromOrderingOp(order, &sort_); });
    const bool abbreviates = sort_.abbrev_converter != nullptr;
    full_comparator_ = abbreviates ? sort_.abbrev_full_comparator : sort_.comparator;

    // The kernels must know how the keys sort, so an abbreviation of unknown order goes unused.
    if (key_kind_ != KeyKind::kNone) {
        abbreviation_ = Abbreviation::kExact;
    } else if (comparison_ == F_INTERVAL_CMP) {
        abbreviation_ = Abbreviation::kInterval;
    } else if (abbreviates && sort_.comparator == ssup_datum_unsigned_cmp) {
        abbreviation_ = Abbreviation::kUnsigned;
    } else if (abbreviates && comparison_ == F_NUMERIC_CMP &&
               sort_.comparator(Int64GetDatum(-1), Int64GetDatum(1), &sort_) > 0 &&
               sort_.comparator(Int64GetDatum(1), Int64GetDatum(2), &sort_) > 0) {
        abbreviation_ = Abbreviation::kReversed;
    }
}

ValueType* ValueType::compact_twin(MemoryContext context) const {
    if (has_payload() && is_in_key() && is_payload_by_value_) {
        auto* twin = make<ValueType>(context, *this);
        twin->layout_ = Layout::kKeyPairs;
        return twin;
    }
    if (compact_kind_ == KeyKind::kNone || weighting_ != Weighting::kNone) return nullptr;
    auto* twin = make<ValueType>(context, *this);
    twin->key_kind_ = compact_kind_;
    twin->layout_ = layout_of(compact_kind_);
    return twin;
}

// Of the providers of collations, only ICU makes abbreviated keys that depend on the collation.
bool ValueType::has_costly_keys() const {
    return keys_valid() && OidIsValid(sort_.ssup_collation) &&
           provider_of(sort_.ssup_collation) == COLLPROVIDER_ICU;
}

bool ValueType::mostly_equals_by_bytes() const {
    if (comparison_ == F_BTTEXTCMP)
        return OidIsValid(sort_.ssup_collation) &&
               get_collation_isdeterministic(sort_.ssup_collation);
    return key_kind_ != KeyKind::kNone || comparison_ == F_BYTEACMP || comparison_ == F_UUID_CMP;
}

bool ValueType::may_equal_other_bytes(Datum value) const {
    if (key_kind_ == KeyKind::kNone) return is_toasted(value);
    if (key_kind_ == KeyKind::kInterval) {
        const int64 time = reinterpret_cast<const Interval*>(DatumGetPointer(value))->time;
        return time <= -USECS_PER_DAY || time >= USECS_PER_DAY;
    }
    if (key_kind_ != KeyKind::kFloat32 && key_kind_ != KeyKind::kFloat64) return false;
    const double number =
        key_kind_ == KeyKind::kFloat32 ? DatumGetFloat4(value) : DatumGetFloat8(value);
    return std::isnan(number) || (number == 0 && std::signbit(number));
}

Datum ValueType::copy(Datum value) const {
    if (!has_payload()) return datumCopy(value, by_value_, length_);
    const Bytes record = reinterpret_cast<const Record*>(DatumGetPointer(value))->bytes();
    return PointerGetDatum(
        std::memcpy(make_array<std::byte>(record.size()).data(), record.data(), record.size()));
}

void ValueType::add_payload(Oid type) {
    payload_type_ = type;
    get_typlenbyval(type, &payload_length_, &is_payload_by_value_);
    layout_ = Layout::kRecords;
    compact_kind_ = KeyKind::kNone;
}

Bytes ValueType::bytes_of_payload(const Datum& payload) const {
    if (is_payload_by_value_) return bytes_of(payload);
    const Datum lasting = payload_length_ == -1 ? storable(payload) : payload;
    return {reinterpret_cast<const std::byte*>(DatumGetPointer(lasting)),
            datumGetSize(lasting, false, payload_length_)};
}

NullableDatum ValueType::payload_in(Datum selected) const {
    const auto* record = reinterpret_cast<const Record*>(DatumGetPointer(selected));
    const Bytes bytes = record->bytes().subspan(
        is_in_key() ? sizeof(Record) : image_of(value_in(record)).record_size);
    if (bytes.empty()) return {0, true};
    return {is_payload_by_value_ ? *reinterpret_cast<const Datum*>(bytes.data())
                                 : PointerGetDatum(bytes.data()),
            false};
}

ValueType::Image ValueType::image_of(Datum value) const {
    size_t size = sizeof(Datum);
    if (length_ == -1) {
        auto* varlena = reinterpret_cast<struct varlena*>(DatumGetPointer(storable(value)));
        const bool packed = VARATT_IS_SHORT(varlena) && !VARATT_IS_EXTERNAL(varlena);
        size = packed ? VARSIZE_ANY_EXHDR(varlena) + VARHDRSZ : VARSIZE_ANY(varlena);
        value = PointerGetDatum(varlena);
    } else if (!by_value_) {
        size = datumGetSize(value, by_value_, length_);
    }
    return {value, size, padded(value_offset_ + size)};
}

Record* ValueType::write_record(const Image& image, void* memory) {
    auto* record = static_cast<Record*>(memory);
    char* bytes = static_cast<char*>(memory);
    // Zeroed padding makes identical values have identical records.
    std::memset(bytes + image.record_size - 8, 0, 8);
    *record = {0, static_cast<uint32>(image.record_size), 0};

    char* to = bytes + value_offset_;
    const char* from = by_value_ ? reinterpret_cast<const char*>(&image.value)
                                 : static_cast<const char*>(DatumGetPointer(image.value));
    if (length_ == -1 && VARATT_IS_SHORT(from) && !VARATT_IS_EXTERNAL(from)) {
        // A table stores short values with a one-byte header. We expand it, or a comparator that
        // calls pg_detoast_datum would copy the value every time.
        SET_VARSIZE(to, image.value_size);
        std::memcpy(to + VARHDRSZ, from + VARHDRSZ_SHORT, image.value_size - VARHDRSZ);
    } else {
        std::memcpy(to, from, image.value_size);
    }
    record->key = abbreviate(value_in(record));
    return record;
}

inline int64 ValueType::abbreviate(Datum value) {
    if (abbreviation_ == Abbreviation::kNone) return 0;
    if (abbreviation_ == Abbreviation::kExact) return key_of(key_kind_, value);
    if (abbreviation_ == Abbreviation::kInterval) {
        return interval_key(*reinterpret_cast<const Interval*>(DatumGetPointer(value)));
    }
    // Like a sort, ask the type at doubling intervals whether its keys are worth their price.
    ++abbreviated_;
    if ((abbreviated_ & (abbreviated_ - 1)) == 0 && abbreviated_ <= PG_INT32_MAX &&
        sort_.abbrev_abort(static_cast<int>(abbreviated_), &sort_)) {
        distrust_keys();
        return 0;
    }
    const int64 key = DatumGetInt64(sort_.abbrev_converter(value, &sort_));
    return abbreviation_ == Abbreviation::kUnsigned ? key ^ PG_INT64_MIN : ~key;
}

}  // namespace multiselect
