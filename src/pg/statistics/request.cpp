#include "pg/statistics/request.h"

#include "pg/statistics/definitions.h"

extern "C" {
#include <access/tupmacs.h>
#include <catalog/pg_type.h>
#include <common/shortest_dec.h>
#include <utils/array.h>
}

namespace multiselect {
namespace {

static_assert(Request::kMostDimensions == MAXDIM);

bool holds_ranks(RequestForm form) {
    return form.entries == RequestForm::kRanks;
}

const char* noun_for(RequestForm form) {
    if (form.second == RequestForm::kUpperBound) return "bounds";
    if (holds_ranks(form)) return form.is_array ? "ranks" : "rank";
    return form.is_array ? "fractions" : "fraction";
}

// All zero but for the header.
Request& allocate_request(int32 shape, uint32 count) {
    const Request header{shape, count};
    void* memory = palloc_extended(header.size(), MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
    return *new (memory) Request(header);
}

template <class T>
T* writable(const T* part) {
    return const_cast<T*>(part);
}

// The fractions -0 and 0 are one request.
int64 normalized(int64 entry, RequestForm form) {
    return !holds_ranks(form) && entry == PG_INT64_MIN ? 0 : entry;
}

Request& read_array(ArrayType* array, RequestForm form, bool limited) {
    const auto count = static_cast<uint32>(ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)));
    if (limited && count > kMostRequestEntries) {
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("request for %u %s exceeds the maximum of %u", count, noun_for(form),
                       kMostRequestEntries),
                errhint("Split the request, or sort the values with ORDER BY."));
    }
    Request& request = allocate_request(count == 0 ? 0 : ARR_NDIM(array), count);
    std::copy_n(ARR_DIMS(array), request.dimensions(), writable(request.lengths()));
    std::copy_n(ARR_LBOUND(array), request.dimensions(), writable(request.lower_bounds()));

    const auto* present = ARR_NULLBITMAP(array);
    const auto* next = reinterpret_cast<const int64*>(ARR_DATA_PTR(array));
    for (uint32 i = 0; i < count; ++i) {
        if (present != nullptr && att_isnull(i, present)) {
            writable(request.nulls())[i] = 1;
        } else {
            writable(request.entries())[i] = normalized(*next++, form);
        }
    }
    return request;
}

const Request& read_bounds(const NullableDatum* arguments, RequestForm form) {
    Request& request = allocate_request(1, 2);
    for (size_t i = 0; i < 2; ++i)
        writable(request.entries())[i] = normalized(DatumGetInt64(arguments[i].value), form);
    *writable(request.lengths()) = 2;
    *writable(request.lower_bounds()) = 1;
    return request;
}

char* format_fraction(double fraction) {
    return double_to_shortest_decimal(fraction);
}

void append_entry(StringInfo text, const Request& request, size_t i, RequestForm form) {
    if (request.nulls()[i] != 0) {
        appendStringInfoString(text, "NULL");
    } else if (holds_ranks(form)) {
        appendStringInfo(text, INT64_FORMAT, request.entries()[i]);
    } else {
        appendStringInfoString(text, format_fraction(fraction_at(request, i)));
    }
}

// Shows a few entries around `focus`, and the bounds if they are not the plain ones.
char* describe(const Request& request, size_t focus, RequestForm form) {
    constexpr size_t kContext = 3;
    if (request.shape == Request::kNull) return pstrdup("NULL");
    StringInfo text = makeStringInfo();
    if (request.shape == Request::kScalar) {
        append_entry(text, request, 0, form);
        return text->data;
    }
    if (request.shape > 1 || (request.shape == 1 && request.lower_bounds()[0] != 1)) {
        for (size_t i = 0; i < request.dimensions(); ++i) {
            const int lower = request.lower_bounds()[i];
            appendStringInfo(text, "[%d:%d]", lower, lower + (request.lengths()[i] - 1));
        }
        appendStringInfoChar(text, '=');
    }
    const size_t begin = focus - std::min(focus, kContext);
    const size_t end = std::min<size_t>(request.count, focus + kContext + 1);
    appendStringInfoString(text, begin > 0 ? "{...," : "{");
    for (size_t i = begin; i < end; ++i) {
        if (i > begin) appendStringInfoChar(text, ',');
        append_entry(text, request, i, form);
    }
    appendStringInfoString(text, end < request.count ? ",...}" : "}");
    return text->data;
}

int hint_at_argument_order(RequestForm form, Swapped swapped) {
    if (swapped == Swapped::kKey)
        return errhint("The value comes first, then the key, and then the %s, as in %s.",
                       noun_for(form),
                       holds_ranks(form) ? "multiselect_by(id, x, 1)" : "quantile_by(id, x, 0.5)");
    return errhint("The value comes first, and the %s after it, as in %s.", noun_for(form),
                   form.second == RequestForm::kUpperBound ? "trimmed_mean(x, 0.1, 0.9)"
                   : holds_ranks(form)                     ? "multiselect(x, 1)"
                                                           : "quantile_cont(x, 0.5)");
}

int hint_at_percent(double fraction) {
    if (!(fraction >= 2 && fraction <= 100)) return 0;
    return errhint("For %.15g percent, write %.15g.", fraction, fraction / 100);
}

}  // namespace

const Request& half_request() {
    struct Half {
        Request header;
        double fraction;
        uint64 nulls;
    };
    static constexpr Half kHalf{{Request::kScalar, 1}, 0.5, 0};
    return kHalf.header;
}

RequestForm RequestForm::of(Oid first, Oid second) {
    const bool ranks = first == INT8OID || first == INT8ARRAYOID;
    const bool fractions = first == FLOAT8OID || first == FLOAT8ARRAYOID;
    const RequestForm form{ranks       ? kRanks
                           : fractions ? kFractions
                                       : kNone,
                           first == INT8ARRAYOID || first == FLOAT8ARRAYOID,
                           second == TEXTOID && fractions              ? kMethod
                           : second == FLOAT8OID && first == FLOAT8OID ? kUpperBound
                                                                       : kNoSecond};
    if (OidIsValid(first) != (form.entries != kNone) ||
        OidIsValid(second) != (form.second != kNoSecond)) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("multiselect support function called with arguments that are no request"));
    }
    return form;
}

const Request& read_request(const NullableDatum* arguments, RequestForm form, bool limited) {
    if (form.entries == RequestForm::kNone) return half_request();
    const bool has_second = form.second != RequestForm::kNoSecond;
    // A wrong name is an error even if the fraction is NULL.
    const uint32 method = form.second == RequestForm::kMethod && !arguments[1].isnull
                              ? method_named(arguments[1].value)
                              : 0;
    if (arguments[0].isnull || (has_second && arguments[1].isnull))
        return allocate_request(Request::kNull, 0);
    if (form.second == RequestForm::kUpperBound) return read_bounds(arguments, form);

    Request& request = form.is_array
                           ? read_array(DatumGetArrayTypeP(arguments[0].value), form, limited)
                           : allocate_request(Request::kScalar, 1);
    if (!form.is_array)
        *writable(request.entries()) = normalized(DatumGetInt64(arguments[0].value), form);
    request.method = method;
    return request;
}

bool is_plainly_equal(const Request& request, const NullableDatum* arguments, RequestForm form) {
    if (form.second != RequestForm::kNoSecond) return false;
    const NullableDatum argument = arguments[0];
    if (argument.isnull || request.shape == Request::kNull) {
        return argument.isnull && request.shape == Request::kNull;
    }
    if (!form.is_array) return request.entries()[0] == DatumGetInt64(argument.value);
    ArrayType* array = DatumGetArrayTypeP(argument.value);
    // In both, the lower bounds follow the lengths.
    return !ARR_HASNULL(array) && ARR_NDIM(array) == request.shape &&
           std::equal(request.lengths(), request.lengths() + 2 * request.dimensions(),
                      ARR_DIMS(array)) &&
           std::memcmp(request.entries(), ARR_DATA_PTR(array), sizeof(int64) * request.count) ==
               0 &&
           std::memchr(request.nulls(), 1, request.count) == nullptr;
}

const Request& copy_request(const Request& request, MemoryContext context) {
    void* memory = MemoryContextAllocHuge(context, request.size());
    return *static_cast<Request*>(std::memcpy(memory, &request, request.size()));
}

std::optional<double> find_bad_fraction(const Request& request) {
    for (size_t i = 0; i < request.count; ++i) {
        const double fraction = fraction_at(request, i);
        if (std::isnan(fraction) || fraction < 0 || fraction > 1) return fraction;
    }
    return std::nullopt;
}

void check_entries(const Request& request, RequestForm form, Swapped swapped) {
    if (holds_ranks(form)) {
        for (size_t i = 0; i < request.count; ++i) {
            if (request.entries()[i] != 0 || request.nulls()[i] != 0) continue;
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("rank 0 does not exist"),
                    swapped != Swapped::kNone
                        ? hint_at_argument_order(form, swapped)
                        : errhint("Rank 1 is the smallest value, and rank -1 the largest."));
        }
    } else if (const std::optional<double> bad = find_bad_fraction(request)) {
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                errmsg("fraction %s is not between 0 and 1", format_fraction(*bad)),
                swapped != Swapped::kNone ? hint_at_argument_order(form, swapped)
                                          : hint_at_percent(*bad));
    } else if (form.second == RequestForm::kUpperBound && request.count == 2 &&
               fraction_at(request, 0) > fraction_at(request, 1)) {
        ereport(
            ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("lower bound %s is above upper bound %s",
                   format_fraction(fraction_at(request, 0)),
                   format_fraction(fraction_at(request, 1))),
            errhint(
                "The bounds are the fractions between which values are kept, such as 0.1 and 0.9."));
    }
}

void report_changed_request(const Request& first, const Request& other, RequestForm form,
                            Swapped swapped) {
    if (first.method != other.method && first.method != 0 && other.method != 0) {
        ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                errmsg("method changed within a group, from \"%s\" to \"%s\"",
                       definition_of(first.method).name, definition_of(other.method).name),
                errhint("Group by the method, or make a call for each."));
    }
    size_t focus = 0;
    while (focus + 1 < std::min(first.count, other.count) &&
           first.entries()[focus] == other.entries()[focus] &&
           first.nulls()[focus] == other.nulls()[focus]) {
        ++focus;
    }
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("%s changed within a group, from %s to %s", noun_for(form),
                   describe(first, focus, form), describe(other, focus, form)),
            form.second == RequestForm::kUpperBound
                ? errhint("Group by the bounds, or make a call for each pair.")
            : swapped != Swapped::kNone
                ? hint_at_argument_order(form, swapped)
                : errhint("Group by that argument, or ask for several answers with one array."));
    pg_unreachable();
}

}  // namespace multiselect
