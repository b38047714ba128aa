#include "pg/statistics/request.h"

extern "C" {
#include <access/tupmacs.h>
#include <catalog/pg_type.h>
#include <common/shortest_dec.h>
#include <utils/array.h>
}

namespace multiselect {
namespace {

static_assert(Request::kMostDimensions == MAXDIM);

bool holds_ranks(Oid type) {
    return type == INT8OID || type == INT8ARRAYOID;
}

bool is_array(Oid type) {
    return type == INT8ARRAYOID || type == FLOAT8ARRAYOID;
}

const char* noun_for(Oid type) {
    if (holds_ranks(type)) return is_array(type) ? "ranks" : "rank";
    return is_array(type) ? "fractions" : "fraction";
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
int64 normalized(int64 entry, Oid type) {
    return !holds_ranks(type) && entry == PG_INT64_MIN ? 0 : entry;
}

const Request& read_array(ArrayType* array, Oid type, bool limited) {
    const auto count = static_cast<uint32>(ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)));
    if (limited && count > kMostRequestEntries) {
        ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                errmsg("request for %u %s exceeds the maximum of %u", count, noun_for(type),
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
            writable(request.entries())[i] = normalized(*next++, type);
        }
    }
    return request;
}

char* format_fraction(double fraction) {
    return double_to_shortest_decimal(fraction);
}

void append_entry(StringInfo text, const Request& request, size_t i, Oid type) {
    if (request.nulls()[i] != 0) {
        appendStringInfoString(text, "NULL");
    } else if (holds_ranks(type)) {
        appendStringInfo(text, INT64_FORMAT, request.entries()[i]);
    } else {
        appendStringInfoString(text, format_fraction(fraction_at(request, i)));
    }
}

// Shows a few entries around `focus`, and the bounds if they are not the plain ones.
char* describe(const Request& request, size_t focus, Oid type) {
    constexpr size_t kContext = 3;
    if (request.shape == Request::kNull) return pstrdup("NULL");
    StringInfo text = makeStringInfo();
    if (request.shape == Request::kScalar) {
        append_entry(text, request, 0, type);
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
        append_entry(text, request, i, type);
    }
    appendStringInfoString(text, end < request.count ? ",...}" : "}");
    return text->data;
}

int hint_at_argument_order(Oid type) {
    return errhint("The value comes first, and the %s second, as in %s.", noun_for(type),
                   holds_ranks(type) ? "multiselect(x, 1)" : "quantile_cont(x, 0.5)");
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

const Request& read_request(NullableDatum argument, Oid type, bool limited) {
    if (argument.isnull) return allocate_request(Request::kNull, 0);
    if (is_array(type)) return read_array(DatumGetArrayTypeP(argument.value), type, limited);
    Request& request = allocate_request(Request::kScalar, 1);
    *writable(request.entries()) = normalized(DatumGetInt64(argument.value), type);
    return request;
}

bool is_plainly_equal(const Request& request, NullableDatum argument, Oid type) {
    if (argument.isnull || request.shape == Request::kNull) {
        return argument.isnull && request.shape == Request::kNull;
    }
    if (!is_array(type)) return request.entries()[0] == DatumGetInt64(argument.value);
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

void check_entries(const Request& request, Oid type, bool swapped) {
    if (holds_ranks(type)) {
        for (size_t i = 0; i < request.count; ++i) {
            if (request.entries()[i] != 0 || request.nulls()[i] != 0) continue;
            ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
                    errmsg("rank 0 does not exist"),
                    swapped ? hint_at_argument_order(type)
                            : errhint("Rank 1 is the smallest value, and rank -1 the largest."));
        }
    } else if (const std::optional<double> bad = find_bad_fraction(request)) {
        ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
                errmsg("fraction %s is not between 0 and 1", format_fraction(*bad)),
                swapped ? hint_at_argument_order(type) : hint_at_percent(*bad));
    }
}

void report_changed_request(const Request& first, const Request& other, Oid type, bool swapped) {
    size_t focus = 0;
    while (focus + 1 < std::min(first.count, other.count) &&
           first.entries()[focus] == other.entries()[focus] &&
           first.nulls()[focus] == other.nulls()[focus]) {
        ++focus;
    }
    ereport(
        ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("%s changed within a group, from %s to %s", noun_for(type),
               describe(first, focus, type), describe(other, focus, type)),
        swapped
            ? hint_at_argument_order(type)
            : errhint("Group by the second argument, or ask for several answers with one array."));
    pg_unreachable();
}

}  // namespace multiselect
