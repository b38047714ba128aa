#include "pg/statistics/per_entry.h"

extern "C" {
#include <utils/array.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

namespace multiselect {

PerEntryStatistic::PerEntryStatistic(const Subject& subject, Oid element_type)
    : type_(subject.type),
      descending_(subject.descending),
      element_type_(type_.has_payload() ? type_.payload_type() : element_type) {
    get_typlenbyvalalign(element_type_, &length_, &by_value_, &alignment_);
    if (!by_value_) {
        scratch_ = AllocSetContextCreate(subject.context, "multiselect interpolation",
                                         ALLOCSET_SMALL_SIZES);
    }
}

Oid PerEntryStatistic::result_type(const Request& request) const {
    return request.shape == Request::kScalar ? element_type_ : get_array_type(element_type_);
}

void PerEntryStatistic::visit_ranks(const Request& request, Rank n, Callback<Rank> visit) const {
    for (size_t i = 0; i < request.count; ++i) {
        CHECK_FOR_INTERRUPTS();
        if (request.nulls()[i] != 0) continue;
        const std::optional<Position> ranks = position(request, i, n);
        if (!ranks) continue;
        visit(ascending(ranks->low, n));
        if (ranks->high != ranks->low) visit(ascending(ranks->high, n));
    }
}

NullableDatum PerEntryStatistic::answer_entry(const Request& request, size_t i,
                                              const RankedValues& values, bool& computed) const {
    const Rank n = values.size();
    const std::optional<Position> ranks =
        request.nulls()[i] != 0 ? std::nullopt : position(request, i, n);
    if (!ranks) return {0, true};
    const Datum low = values.at(ascending(ranks->low, n));
    if (type_.has_payload()) return type_.payload_in(low);
    const Datum high = ranks->high == ranks->low ? low : values.at(ascending(ranks->high, n));
    const auto compute = [&] { return answer({*ranks, low, high}); };
    if (by_value_) return {compute(), false};
    // Arithmetic on numeric leaves garbage, and a request may have a million entries.
    MemoryContextReset(scratch_);
    const Datum result = in_context(scratch_, compute);
    computed = result != low;
    return {result, false};
}

NullableDatum PerEntryStatistic::result(const Request& request, const RankedValues& values,
                                        const Collected* /*all*/) const {
    if (request.shape == Request::kScalar) {
        bool computed = false;
        NullableDatum result = answer_entry(request, 0, values, computed);
        if (!by_value_ && !result.isnull) result.value = datumCopy(result.value, false, length_);
        return result;
    }

    const std::span<Datum> answers = make_array<Datum>(request.count);
    const std::span<bool> nulls = make_array<bool>(request.count);
    size_t copied = 0;
    for (size_t i = 0; i < request.count; ++i) {
        CHECK_FOR_INTERRUPTS();
        bool computed = false;
        const NullableDatum entry = answer_entry(request, i, values, computed);
        answers[i] = entry.value;
        nulls[i] = entry.isnull;
        if (!computed) continue;
        // The array would refuse them too, but only once we had filled the memory.
        copied += datumGetSize(entry.value, false, length_);
        if (copied > MaxAllocSize) {
            ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                    errmsg("result for %u fractions exceeds the maximum size of an array",
                           request.count),
                    errhint("Split the request."));
        }
        answers[i] = datumCopy(entry.value, false, length_);
    }
    return {PointerGetDatum(construct_md_array(answers.data(), nulls.data(), request.shape,
                                               const_cast<int*>(request.lengths()),
                                               const_cast<int*>(request.lower_bounds()),
                                               element_type_, length_, by_value_, alignment_)),
            false};
}

}  // namespace multiselect
