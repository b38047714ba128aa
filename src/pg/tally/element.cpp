#include "pg/tally/element.h"

#include "pg/values/finite.h"

extern "C" {
#include <access/transam.h>
#include <catalog/pg_type.h>
#include <common/shortest_dec.h>
#include <utils/builtins.h>
#include <utils/datetime.h>
#include <utils/float.h>
#include <utils/fmgrprotos.h>
#include <utils/lsyscache.h>
#include <utils/numeric.h>
#include <utils/timestamp.h>
}

namespace multiselect {
namespace {

template <PGFunction kCompare>
int compare_by(Datum a, Datum b) {
    return DatumGetInt32(DirectFunctionCall2(kCompare, a, b));
}

template <PGFunction kOutput>
char* text_by(Datum value) {
    return DatumGetCString(DirectFunctionCall1(kOutput, value));
}

// --- bigint and float8

constexpr TallyElement kBigint = {
    TallyKind::kBigint,
    INT8OID,
    "tally_bigint",
    8,
    true,
    [](Datum a, Datum b) {
        return (DatumGetInt64(a) > DatumGetInt64(b)) - (DatumGetInt64(a) < DatumGetInt64(b));
    },
    hashint8extended,
    [](Datum, Datum) { return false; },
    [](Datum value, bytea*&) { return Fields{DatumGetInt64(value)}; },
    [](const EntryDecoder& entry) { return Int64GetDatum(entry.fields()[0]); },
    int8in,
    text_by<int8out>,
};

constexpr TallyElement kFloat8 = {
    TallyKind::kFloat8,
    FLOAT8OID,
    "tally_float8",
    8,
    true,
    [](Datum a, Datum b) { return float8_cmp_internal(DatumGetFloat8(a), DatumGetFloat8(b)); },
    hashfloat8extended,
    [](Datum a, Datum) { return !std::signbit(DatumGetFloat8(a)); },
    [](Datum value, bytea*&) {
        return Fields{std::isnan(DatumGetFloat8(value))
                          ? kNanBits
                          : sortable_float_bits(DatumGetInt64(value))};
    },
    [](const EntryDecoder& entry) { return Int64GetDatum(sortable_float_bits(entry.fields()[0])); },
    float8in,
    [](Datum value) { return double_to_shortest_decimal(DatumGetFloat8(value)); },
};

// --- numeric

// Its sent form has the number of digits in base 10,000, the power of the first, a sign, the scale,
// and the digits.
std::optional<Fields> short_form(const bytea* sent) {
    constexpr unsigned kNegative = 0x4000;
    const auto word = [bytes = reinterpret_cast<const uint8*>(VARDATA(sent))](int i) {
        return bytes[2 * i] << 8 | bytes[2 * i + 1];
    };
    const int first_power = static_cast<int16>(word(1));
    const int scale = word(3);
    // The last test keeps the sum below within 128 bits.
    if ((word(2) & ~kNegative) != 0 || scale > kLargestShortScale || 4 * first_power + scale > 28)
        return std::nullopt;

    const int last_power = -((scale + 3) / 4);
    int128 scaled = 0;
    for (int i = 0; i <= first_power - last_power; ++i)
        scaled = 10000 * scaled + (i < word(0) ? word(4 + i) : 0);
    for (int i = scale; i < -4 * last_power; ++i) scaled /= 10;
    if (scaled > PG_INT64_MAX) return std::nullopt;
    return Fields{scale, static_cast<int64>(word(2) == kNegative ? -scaled : scaled)};
}

Fields numeric_to_fields(Datum value, bytea*& long_numeric) {
    bytea* sent = DatumGetByteaP(DirectFunctionCall1(numeric_send, value));
    const std::optional<Fields> fields = short_form(sent);
    if (!fields) {
        long_numeric = sent;
        return {kLongNumeric};
    }
    pfree(sent);
    return *fields;
}

Datum numeric_from_entry(const EntryDecoder& entry) {
    const Fields& fields = entry.fields();
    if (fields[0] != kLongNumeric)
        return NumericGetDatum(int64_div_fast_to_numeric(fields[1], static_cast<int>(fields[0])));
    const auto size = static_cast<int>(entry.long_numeric_size());
    StringInfoData sent{static_cast<char*>(palloc0(entry.long_numeric_size() + 1)), size, size + 1,
                        0};
    entry.copy_long_numeric(reinterpret_cast<std::byte*>(sent.data));
    const Datum value = DirectFunctionCall3(numeric_recv, PointerGetDatum(&sent),
                                            ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1));
    pfree(sent.data);
    return value;
}

bool has_more_digits(Datum a, Datum b) {
    // NaN and the infinities have no scale.
    if (!is_finite_numeric(a)) return false;
    return scale_of_numeric(a) > scale_of_numeric(b);
}

constexpr TallyElement kNumeric = {
    TallyKind::kNumeric,
    NUMERICOID,
    "tally_numeric",
    -1,
    false,
    compare_by<numeric_cmp>,
    hash_numeric_extended,
    has_more_digits,
    numeric_to_fields,
    numeric_from_entry,
    numeric_in,
    text_by<numeric_out>,
};

// --- interval

Fields interval_fields(Datum value) {
    const Interval& interval = *DatumGetIntervalP(value);
    return {interval.month, interval.day, interval.time};
}

// The server's own style has explicit signs wherever another style would read it otherwise. But
// older servers cannot read the extreme times in it.
char* interval_to_text(Datum value) {
    if (!is_finite_interval(value)) return text_by<interval_out>(value);
    const Interval& interval = *DatumGetIntervalP(value);
    pg_itm parts{};
    interval2itm(interval, &parts);
    auto* text = static_cast<char*>(palloc(MAXDATELEN + 1));
    EncodeInterval(&parts, interval.time == PG_INT64_MIN ? INTSTYLE_ISO_8601 : INTSTYLE_POSTGRES,
                   text);
    return text;
}

constexpr TallyElement kInterval = {
    TallyKind::kInterval,
    INTERVALOID,
    "tally_interval",
    sizeof(Interval),
    false,
    compare_by<interval_cmp>,
    interval_hash_extended,
    [](Datum a, Datum b) { return interval_fields(a) > interval_fields(b); },
    [](Datum value, bytea*&) { return interval_fields(value); },
    [](const EntryDecoder& entry) {
        const auto [months, days, time] = entry.fields();
        return IntervalPGetDatum(
            make<Interval>(CurrentMemoryContext,
                           Interval{time, static_cast<int32>(days), static_cast<int32>(months)}));
    },
    interval_in,
    interval_to_text,
};

constexpr std::array<const TallyElement*, 4> kElements = {&kBigint, &kFloat8, &kNumeric,
                                                          &kInterval};

}  // namespace

const TallyElement& TallyElement::of(TallyKind kind) {
    return *kElements[static_cast<size_t>(kind) - 1];
}

// By the symbol of its input function, which no renaming or moving changes.
const TallyElement* TallyElement::find_for_tally_type(Oid type) {
    if (type < FirstNormalObjectId) return nullptr;
    Oid input = InvalidOid;
    Oid parameter = InvalidOid;
    getTypeInputInfo(getBaseType(type), &input, &parameter);
    char* library = nullptr;
    char* symbol = nullptr;
    fmgr_symbol(input, &library, &symbol);
    for (const TallyElement* element : kElements) {
        if (library != nullptr &&
            std::strcmp(symbol, psprintf("multiselect_%s_in", element->tally_name)) == 0)
            return element;
    }
    return nullptr;
}

const TallyElement& TallyElement::of_tally_type(Oid type) {
    const TallyElement* element = find_for_tally_type(type);
    if (element == nullptr) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("type %s is not a tally", format_type_be(type)));
    }
    return *element;
}

const TallyElement* TallyElement::for_values(Oid type) {
    const Oid widest = type == INT2OID || type == INT4OID ? INT8OID
                       : type == FLOAT4OID                ? FLOAT8OID
                                                          : type;
    const auto* element = std::ranges::find(kElements, widest, &TallyElement::type);
    return element == kElements.end() ? nullptr : *element;
}

}  // namespace multiselect
