// What the server's own aggregates would give for the rows behind one tally, and its histogram.
#include "pg/tally/tally.h"
#include "pg/values/deviation.h"
#include "pg/values/mean.h"

extern "C" {
#include <catalog/pg_type.h>
#include <utils/array.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

Datum extreme(FunctionCallInfo fcinfo, bool is_least) {
    TallyReader reader(PG_GETARG_DATUM(0));
    if (reader.total() == 0) PG_RETURN_NULL();
    while (reader.next() && !is_least) continue;
    return datumCopy(reader.value(), reader.element().by_value, reader.element().length);
}

// Of equally frequent values, the least.
Datum most_frequent(FunctionCallInfo fcinfo) {
    TallyReader reader(PG_GETARG_DATUM(0));
    if (reader.total() == 0) PG_RETURN_NULL();
    const TallyElement& element = reader.element();
    Datum value = 0;
    for (int64 most = 0; reader.next();) {
        if (reader.count() <= most) continue;
        if (most > 0 && !element.by_value) pfree(DatumGetPointer(value));
        value = datumCopy(reader.value(), element.by_value, element.length);
        most = reader.count();
    }
    return value;
}

Datum sum_or_mean(FunctionCallInfo fcinfo, bool is_sum) {
    TallyReader reader(PG_GETARG_DATUM(0));
    if (reader.total() == 0) PG_RETURN_NULL();
    Mean& mean = Mean::of_type(reader.element().type);
    while (reader.next()) mean.add(reader.value(), reader.count());
    return is_sum ? mean.sum() : mean.result(reader.total());
}

Datum deviation(FunctionCallInfo fcinfo) {
    const Datum tally = PointerGetDatum(PG_DETOAST_DATUM_PACKED(PG_GETARG_DATUM(0)));
    const TallyReader first(tally);
    if (first.total() < 2) PG_RETURN_NULL();
    return standard_deviation(first.element().type, first.total(), [&](Callback<Datum, Rank> add) {
        for (TallyReader reader(tally); reader.next();) add(reader.value(), reader.count());
    });
}

[[noreturn]] void report_bad_bounds(const char* problem) {
    ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
            errmsg("bounds of a histogram %s", problem),
            errhint("Give the upper end of each bucket but the last, as in ARRAY[10, 100, 1000]."));
    pg_unreachable();
}

std::span<const Datum> read_bounds(ArrayType* array, const TallyElement& element) {
    if (ARR_NDIM(array) > 1) report_bad_bounds("must have one dimension");
    if (array_contains_nulls(array)) report_bad_bounds("must not be NULL");
    int16 length = 0;
    bool by_value = false;
    char alignment = 0;
    get_typlenbyvalalign(element.type, &length, &by_value, &alignment);
    Datum* bounds = nullptr;
    int count = 0;
    deconstruct_array(array, element.type, length, by_value, alignment, &bounds, nullptr, &count);
    for (int i = 1; i < count; ++i) {
        CHECK_FOR_INTERRUPTS();
        if (element.compare(bounds[i - 1], bounds[i]) <= 0) continue;
        report_bad_bounds(psprintf("must not fall, but %s follows %s", element.to_text(bounds[i]),
                                   element.to_text(bounds[i - 1])));
    }
    return {bounds, static_cast<size_t>(count)};
}

// (tally, bounds)
Datum histogram(FunctionCallInfo fcinfo) {
    TallyReader reader(PG_GETARG_DATUM(0));
    const TallyElement& element = reader.element();
    const std::span<const Datum> bounds = read_bounds(PG_GETARG_ARRAYTYPE_P(1), element);
    const std::span<Datum> counts = make_array<Datum>(bounds.size() + 1);
    std::ranges::fill(counts, 0);
    for (size_t bucket = 0; reader.next();) {
        while (bucket < bounds.size() && element.compare(reader.value(), bounds[bucket]) > 0)
            ++bucket;
        counts[bucket] = Int64GetDatum(DatumGetInt64(counts[bucket]) + reader.count());
    }
    return PointerGetDatum(construct_array(counts.data(), static_cast<int>(counts.size()), INT8OID,
                                           sizeof(int64), true, TYPALIGN_DOUBLE));
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_tally_min) {
    return multiselect::extreme(fcinfo, true);
}

SQL_FUNCTION(multiselect_tally_max) {
    return multiselect::extreme(fcinfo, false);
}

SQL_FUNCTION(multiselect_tally_mode) {
    return multiselect::most_frequent(fcinfo);
}

SQL_FUNCTION(multiselect_tally_sum) {
    return multiselect::sum_or_mean(fcinfo, true);
}

SQL_FUNCTION(multiselect_tally_avg) {
    return multiselect::sum_or_mean(fcinfo, false);
}

SQL_FUNCTION(multiselect_tally_stddev) {
    return multiselect::deviation(fcinfo);
}

SQL_FUNCTION(multiselect_tally_histogram) {
    return multiselect::histogram(fcinfo);
}
