#include "pg/aggregates/final_call.h"

extern "C" {
#include <utils/builtins.h>
}

namespace multiselect {

FinalCall::FinalCall(FunctionCallInfo fcinfo, CallSite& site, const Statistic& statistic,
                     const Request& request)
    : site_(site), statistic_(statistic) {
    const Oid declared = get_fn_expr_rettype(fcinfo->flinfo);
    if (declared != statistic_.result_type(request)) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("multiselect final function cannot return type %s here",
                       format_type_be(declared)));
    }
}

bool FinalCall::is_prepared(const State& state, const Request& request) const {
    if (state.index != nullptr && !can_use_index()) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("multiselect final function cannot serve a moving aggregate"));
    }
    if (state.index != nullptr) return true;
    const SelectedValues& selected = site_.selected();
    if (!selected.are_from(state.values) || selected.rows() != state.size()) return false;
    bool has_all = true;
    statistic_.visit_ranks(request, selected.size(),
                           [&](Rank rank) { has_all = has_all && selected.has(rank); });
    return has_all;
}

void FinalCall::prepare(State& state, const Request& request, bool last,
                        std::span<const Wanted> others) {
    const Rank n = count_values(state.collected());
    SelectedValues& selected = site_.selected();
    // For a frame that starts at UNBOUNDED PRECEDING, the executor never calls the inverse
    // transition function. That such a frame grows shows only here, in a second call for nearly the
    // same values.
    if (site_.node().is_window() && can_use_index() && selected.are_from(state.values) &&
        is_worth_an_index(selected.size(), n)) {
        state.index = &FrameIndex::build(state.collected());
        return;
    }

    // No entry of a request needs more than two ranks.
    size_t entries = request.count;
    for (const Wanted& other : others) entries += other.request->count;
    const std::span<Rank> ranks = make_array<Rank>(2 * entries);
    size_t count = 0;
    const auto add = [&](Rank rank) { ranks[count++] = rank; };
    statistic_.visit_ranks(request, n, add);
    for (const Wanted& other : others) other.statistic->visit_ranks(*other.request, n, add);
    selected.select(state.collected(), n, ranks.first(count),
                    last && site_.node().finalizes_once() && !statistic_.reads_all_values());
    pfree(ranks.data());
}

NullableDatum FinalCall::result(State& state, const Request& request) const {
    const Collected all = state.collected();
    if (state.index == nullptr) return statistic_.result(request, site_.selected(), &all);
    if (!statistic_.reads_all_values()) return statistic_.result(request, *state.index, nullptr);
    NullableDatum result{};
    with_temporary_values(all.memory, all.type, [&](const Collected& copy) {
        state.counted_index()->scan([&](Datum value, Rank count) {
            append_weighted(copy.values, copy.type, value, Int64GetDatum(count));
        });
        result = statistic_.result(request, *state.index, &copy);
    });
    return result;
}

}  // namespace multiselect
