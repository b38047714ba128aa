// The functions and operators on one or two tallies.
#include "pg/selection/selected_values.h"
#include "pg/statistics/definitions.h"
#include "pg/statistics/statistic.h"
#include "pg/tally/index.h"

extern "C" {
#include <access/htup_details.h>
#include <funcapi.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

// A tally is in order already, so one walk finds the values at any ranks.
class TallyValues final : public RankedValues {
  public:
    TallyValues(TallyReader& reader, std::span<const Rank> sorted_ranks)
        : size_(reader.total()),
          ranks_(sorted_ranks),
          values_(make_array<Datum>(sorted_ranks.size())) {
        size_t found = 0;
        for (Rank passed = 0; found < ranks_.size() && reader.next();) {
            passed += reader.count();
            if (ranks_[found] > passed) continue;
            const Datum value =
                datumCopy(reader.value(), reader.element().by_value, reader.element().length);
            while (found < ranks_.size() && ranks_[found] <= passed) values_[found++] = value;
        }
    }

    Rank size() const override { return size_; }
    Datum at(Rank rank) const override {
        return values_[static_cast<size_t>(std::ranges::lower_bound(ranks_, rank) -
                                           ranks_.begin())];
    }

  private:
    Rank size_;
    std::span<const Rank> ranks_;
    std::span<Datum> values_;
};

struct QuantileCall {
    const TallyElement& element;
    const Statistic& statistic;
    RequestForm form;
    TallyIndex& index;
};

QuantileCall& quantile_call(FunctionCallInfo fcinfo, MakeStatistic make_statistic) {
    if (fcinfo->flinfo->fn_extra == nullptr) {
        MemoryContext context = fcinfo->flinfo->fn_mcxt;
        const TallyElement& element =
            TallyElement::of_tally_type(get_fn_expr_argtype(fcinfo->flinfo, 0));
        auto* type = make<ValueType>(context, context, element.type, default_order(element.type),
                                     InvalidOid);
        fcinfo->flinfo->fn_extra = make<QuantileCall>(
            context,
            QuantileCall{element, make_statistic({*type, false, context}),
                         RequestForm::of(getBaseType(get_fn_expr_argtype(fcinfo->flinfo, 1)),
                                         PG_NARGS() > 2 ? TEXTOID : InvalidOid),
                         *make<TallyIndex>(context, context)});
    }
    return *static_cast<QuantileCall*>(fcinfo->flinfo->fn_extra);
}

// (tally, fraction or fractions [, method])
Datum quantile(FunctionCallInfo fcinfo, MakeStatistic make_statistic) {
    auto& [element, statistic, form, index] = quantile_call(fcinfo, make_statistic);
    const Request& request = read_request(&fcinfo->args[1], form, true);
    check_entries(request, form, Swapped::kNone);
    check_method(request.method, make_statistic == make_continuous_quantile);
    if (index.follow(fcinfo) && index.size() > 0 && &index.element() == &element)
        return statistic.result(request, index, nullptr).value;
    TallyReader reader(PG_GETARG_DATUM(0));
    reader.expect(element);
    if (reader.total() == 0) PG_RETURN_NULL();

    const std::span<Rank> ranks = make_array<Rank>(2 * size_t{request.count});
    size_t count = 0;
    statistic.visit_ranks(request, reader.total(), [&](Rank rank) { ranks[count++] = rank; });
    return statistic.result(request, TallyValues(reader, sort_ranks(ranks.first(count))), nullptr)
        .value;
}

bool is_at_most(const TallyElement& element, Datum value, Datum limit) {
    return element.compare(value, limit) <= 0;
}

// Exactly, though neither type holds all values of the other. NaN is above all.
bool is_at_most_float(const TallyElement& /*element*/, Datum value, Datum limit) {
    constexpr float8 kPastBigint = 0x1p63;
    const float8 whole = std::floor(DatumGetFloat8(limit));
    if (!(whole < kPastBigint)) return true;
    return whole >= -kPastBigint && DatumGetInt64(value) <= static_cast<int64>(whole);
}

struct Share {
    Rank count;
    Rank total;
};

// (tally, limit)
Share share_within(FunctionCallInfo fcinfo, IsWithin is_within) {
    if (fcinfo->flinfo->fn_extra == nullptr)
        fcinfo->flinfo->fn_extra =
            make<TallyIndex>(fcinfo->flinfo->fn_mcxt, fcinfo->flinfo->fn_mcxt);
    auto& index = *static_cast<TallyIndex*>(fcinfo->flinfo->fn_extra);
    const auto limit_for = [&](const TallyElement& element) {
        return element.length < 0 ? PointerGetDatum(PG_DETOAST_DATUM(PG_GETARG_DATUM(1)))
                                  : PG_GETARG_DATUM(1);
    };
    if (index.follow(fcinfo))
        return {index.count_within(is_within, limit_for(index.element())), index.size()};
    TallyReader reader(PG_GETARG_DATUM(0));
    const Datum limit = limit_for(reader.element());
    Rank count = 0;
    while (reader.next() && is_within(reader.element(), reader.value(), limit))
        count += reader.count();
    return {count, reader.total()};
}

Datum cumulative_share(FunctionCallInfo fcinfo, IsWithin is_within) {
    const auto [count, total] = share_within(fcinfo, is_within);
    if (total == 0) PG_RETURN_NULL();
    PG_RETURN_FLOAT8(static_cast<float8>(count) / static_cast<float8>(total));
}

Datum next_entry(FunctionCallInfo fcinfo) {
    if (SRF_IS_FIRSTCALL()) {
        FuncCallContext* first = SRF_FIRSTCALL_INIT();
        in_context(first->multi_call_memory_ctx, [&] {
            get_call_result_type(fcinfo, nullptr, &first->tuple_desc);
            BlessTupleDesc(first->tuple_desc);
            first->user_fctx = make<TallyReader>(CurrentMemoryContext, PG_GETARG_DATUM(0));
        });
    }
    FuncCallContext* calls = SRF_PERCALL_SETUP();
    auto& reader = *static_cast<TallyReader*>(calls->user_fctx);
    if (!in_context(calls->multi_call_memory_ctx, [&] { return reader.next(); }))
        SRF_RETURN_DONE(calls);
    std::array<Datum, 2> values = {reader.value(), Int64GetDatum(reader.count())};
    std::array<bool, 2> nulls = {};
    SRF_RETURN_NEXT(
        calls, HeapTupleGetDatum(heap_form_tuple(calls->tuple_desc, values.data(), nulls.data())));
}

}  // namespace
}  // namespace multiselect

SQL_FUNCTION(multiselect_tally_quantile_disc) {
    return multiselect::quantile(fcinfo, multiselect::make_discrete_quantile);
}

SQL_FUNCTION(multiselect_tally_quantile_cont) {
    return multiselect::quantile(fcinfo, multiselect::make_continuous_quantile);
}

SQL_FUNCTION(multiselect_tally_count) {
    PG_RETURN_INT64(multiselect::TallyReader::total_of(PG_GETARG_DATUM(0)));
}

SQL_FUNCTION(multiselect_tally_count_up_to) {
    PG_RETURN_INT64(multiselect::share_within(fcinfo, multiselect::is_at_most).count);
}

SQL_FUNCTION(multiselect_tally_cume_dist) {
    return multiselect::cumulative_share(fcinfo, multiselect::is_at_most);
}

SQL_FUNCTION(multiselect_tally_bigint_cume_dist) {
    return multiselect::cumulative_share(fcinfo, multiselect::is_at_most_float);
}

SQL_FUNCTION(multiselect_tally_entries) {
    return multiselect::next_entry(fcinfo);
}

SQL_FUNCTION(multiselect_tally_add) {
    return multiselect::add_tallies(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1));
}

SQL_FUNCTION(multiselect_tally_subtract) {
    return multiselect::subtract_tallies(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1));
}

SQL_FUNCTION(multiselect_tally_eq) {
    PG_RETURN_BOOL(multiselect::tallies_are_equal(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)));
}

SQL_FUNCTION(multiselect_tally_ne) {
    PG_RETURN_BOOL(!multiselect::tallies_are_equal(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)));
}

SQL_FUNCTION(multiselect_tally_hash) {
    PG_RETURN_UINT32(static_cast<uint32>(multiselect::hash_tally(PG_GETARG_DATUM(0), 0)));
}

SQL_FUNCTION(multiselect_tally_hash_extended) {
    PG_RETURN_UINT64(multiselect::hash_tally(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1)));
}
