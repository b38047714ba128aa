// Fast forms (form.h) for the operators =, <>, <, <=, > and >=. In each template, Relation is the
// function object for the operator, such as std::less<>.
#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/forms/numeric_scaling.h"
#include "pg/batch/expressions/forms/text_rules.h"
#include "pg/batch/expressions/forms/zone.h"

namespace multiselect {
namespace {

template <class Relation, class A, class B>
bool compare_directly(A a, B b) {
    return Relation()(a, b);
}

// As in the server, NaN equals itself and is greater than any other value.
template <class Relation, class A, class B>
bool floats(A a, B b) {
    if (unlikely(std::isunordered(a, b))) return Relation()(int{std::isnan(a)}, int{std::isnan(b)});
    return Relation()(float8{a}, float8{b});
}

template <class Relation, class A, class B>
Result<bool> numerics(A a, B b) {
    if (!align_scales(a, b)) return kDecline;
    return Relation()(compare_wide(a.digits, b.digits), 0);
}

template <class Relation, class A, class B>
bool intervals(A a, B b) {
    return Relation()(compare_wide(length_of(a), length_of(b)), 0);
}

// The server gives an enum label an even OID only if that OID sorts correctly among the type's
// other even OIDs. Ordering a label with an odd OID takes the catalog, so such a row is declined.
template <class Relation, class A, class B>
Result<bool> enums(A a, B b) {
    const bool needs_order = Relation()(0, 1) != Relation()(1, 0);
    if (needs_order && a != b && (a | b) % 2 != 0) return kDecline;
    return Relation()(a, b);
}

// Compares two jsonb numbers, or tests two jsonb strings for = or <>. All else is declined,
// including the order of strings, which depends on the collation.
template <class Relation, class A, class B>
Result<bool> jsons(A a, B b) {
    if (a.type == JENTRY_ISSTRING && b.type == JENTRY_ISSTRING &&
        Relation()(0, 1) == Relation()(1, 0))
        return Relation()(int{a.bytes != b.bytes}, 0);
    const Maybe<ShortNumeric> left = number_in(a);
    const Maybe<ShortNumeric> right = number_in(b);
    if (!left || !right) return kDecline;
    return numerics<Relation>(*left, *right);
}

// Tests texts for = or <> by comparing bytes, which is right only under a deterministic collation.
template <class Relation>
struct Texts {
    static std::optional<Texts> prepare(const Constants& constants) {
        if (!only_equal_bytes_are_equal(constants.collation)) return std::nullopt;
        return Texts();
    }
    bool operator()(std::string_view a, std::string_view b) const { return Relation()(a, b); }
};

// --- Comparisons between date, timestamp and timestamptz

// These stand for date, timestamp and timestamptz. Of two operands, the one whose type comes first
// in this list is converted to the other's type.
enum TimeType : uint8_t { kDate, kLocal, kUtc };

template <TimeType kType>
using TimeValue = std::conditional_t<kType == kDate, int32, int64>;

template <class Relation, TimeType kLeft, TimeType kRight>
struct Times {
    Zone zone;

    static std::optional<Times> prepare(const Constants& /*constants*/) {
        const std::optional<Zone> zone = zone_of_type < kLeft == kUtc || kRight == kUtc > ();
        return zone ? std::optional(Times{*zone}) : std::nullopt;
    }

    Result<bool> operator()(TimeValue<kLeft> a, TimeValue<kRight> b) {
        int64 lesser = kLeft < kRight ? int64{a} : int64{b};
        if (std::min(kLeft, kRight) == kDate &&
            __builtin_mul_overflow(lesser, USECS_PER_DAY, &lesser))
            return kDecline;
        if (!is_in_fast_range(lesser)) return kDecline;
        lesser = zone.to_utc(lesser);
        return kLeft < kRight ? Relation()(lesser, b) : Relation()(a, lesser);
    }
};

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
// Lists the forms for all six operators. The names of the server's functions consist of BEFORE, the
// relation and AFTER, as in DATE_, LT and _TIMESTAMP for date_lt_timestamp.
#define RELATIONS(BEFORE, AFTER, COMPARE, A, B)                          \
    form<COMPARE<std::equal_to<>, A, B>>(F_##BEFORE##EQ##AFTER),         \
        form<COMPARE<std::not_equal_to<>, A, B>>(F_##BEFORE##NE##AFTER), \
        form<COMPARE<std::less<>, A, B>>(F_##BEFORE##LT##AFTER),         \
        form<COMPARE<std::less_equal<>, A, B>>(F_##BEFORE##LE##AFTER),   \
        form<COMPARE<std::greater<>, A, B>>(F_##BEFORE##GT##AFTER),      \
        form<COMPARE<std::greater_equal<>, A, B>>(F_##BEFORE##GE##AFTER)
// NOLINTEND(bugprone-macro-parentheses)

constexpr Form kForms[] = {
    RELATIONS(BOOL, , compare_directly, bool, bool),
    RELATIONS(INT2, , compare_directly, int16, int16),
    RELATIONS(INT24, , compare_directly, int16, int32),
    RELATIONS(INT28, , compare_directly, int16, int64),
    RELATIONS(INT42, , compare_directly, int32, int16),
    RELATIONS(INT4, , compare_directly, int32, int32),
    RELATIONS(INT48, , compare_directly, int32, int64),
    RELATIONS(INT82, , compare_directly, int64, int16),
    RELATIONS(INT84, , compare_directly, int64, int32),
    RELATIONS(INT8, , compare_directly, int64, int64),
    RELATIONS(FLOAT4, , floats, float4, float4),
    RELATIONS(FLOAT48, , floats, float4, float8),
    RELATIONS(FLOAT84, , floats, float8, float4),
    RELATIONS(FLOAT8, , floats, float8, float8),
    RELATIONS(NUMERIC_, , numerics, ShortNumeric, ShortNumeric),
    RELATIONS(ENUM_, , enums, Oid, Oid),
    RELATIONS(UUID_, , compare_directly, Uuid, Uuid),
    RELATIONS(JSONB_, , jsons, Json, Json),
    RELATIONS(INTERVAL_, , intervals, Interval, Interval),
    RELATIONS(DATE_, , compare_directly, int32, int32),
    RELATIONS(TIME_, , compare_directly, int64, int64),
    RELATIONS(TIMESTAMP_, , compare_directly, int64, int64),
    RELATIONS(TIMESTAMPTZ_, , compare_directly, int64, int64),
    RELATIONS(DATE_, _TIMESTAMP, Times, kDate, kLocal),
    RELATIONS(DATE_, _TIMESTAMPTZ, Times, kDate, kUtc),
    RELATIONS(TIMESTAMP_, _DATE, Times, kLocal, kDate),
    RELATIONS(TIMESTAMP_, _TIMESTAMPTZ, Times, kLocal, kUtc),
    RELATIONS(TIMESTAMPTZ_, _DATE, Times, kUtc, kDate),
    RELATIONS(TIMESTAMPTZ_, _TIMESTAMP, Times, kUtc, kLocal),
    form<Texts<std::equal_to<>>>(F_TEXTEQ),
    form<Texts<std::not_equal_to<>>>(F_TEXTNE),
};

}  // namespace

std::span<const Form> comparison_forms() {
    return kForms;
}

}  // namespace multiselect
