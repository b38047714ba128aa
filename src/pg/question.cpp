#include "pg/question.h"

#include "pg/selection.h"

extern "C" {
#include <utils/array.h>
#include <utils/builtins.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

bool is_of(const Selected& selected, const State& state) {
    const Pool& pool = state.values.pool();
    return selected.state == &state && selected.pool == &pool &&
           selected.generation == pool.generation();
}

}  // namespace

Question Question::ask(Method method, const ValueType& type, const Request& request) {
    if (method != Method::kContinuous && method != Method::kBuiltinContinuous) {
        return {method, nullptr, &request};
    }
    const Interpolation* interpolation = method == Method::kContinuous
                                             ? find_interpolation(type.oid())
                                             : find_builtin_interpolation(type.oid());
    if (interpolation == nullptr) {
        ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
                errmsg("cannot interpolate between values of type %s", format_type_be(type.oid())),
                errhint("Use quantile_disc."));
    }
    return {method, interpolation, &request};
}

std::optional<Position> Question::position(size_t i, Rank n) const {
    if (request->nulls()[i] != 0) return std::nullopt;
    if (method == Method::kRank) {
        const int64 entry = request->entries()[i];
        if (entry > n || entry < -n || entry == 0) return std::nullopt;
        const Rank rank = entry > 0 ? entry : n + 1 + entry;
        return Position{rank, rank};
    }
    const double fraction = fraction_at(*request, i);
    return interpolation != nullptr ? interpolation->position(fraction, n)
                                    : discrete_position(fraction, n);
}

Answerer::Answerer(FunctionCallInfo fcinfo, CallSite& site, const Question& question)
    : site_(site),
      element_type_(question.interpolation != nullptr ? question.interpolation->result_type
                                                      : site.type().oid()),
      scratch_(AllocSetContextCreate(site.node().context(), "multiselect interpolation",
                                     ALLOCSET_SMALL_SIZES)),
      sole_reader_(site.node().finalizes_once() && !AggStateIsShared(fcinfo)) {
    const Oid declared = get_fn_expr_rettype(fcinfo->flinfo);
    const bool scalar = question.request->shape == Request::kScalar;
    if ((scalar ? declared : get_element_type(declared)) != element_type_) {
        ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
                errmsg("multiselect final function cannot return type %s here",
                       format_type_be(declared)));
    }
    get_typlenbyvalalign(element_type_, &length_, &by_value_, &alignment_);
}

Rank Answerer::ascending(Rank rank, Rank n) const {
    return site_.type().descending() ? n + 1 - rank : rank;
}

bool Answerer::is_prepared(const State& state, const Question& question) const {
    if (state.index != nullptr) return true;
    const Rank n = state.size();
    const Selected& selected = site_.selected();
    if (!is_of(selected, state) || selected.size != n) return false;
    const auto has = [&](Rank rank) {
        return std::ranges::binary_search(selected.ranks, ascending(rank, n));
    };
    for (size_t i = 0; i < question.request->count; ++i) {
        CHECK_FOR_INTERRUPTS();
        const std::optional<Position> position = question.position(i, n);
        if (position && !(has(position->low) && has(position->high))) return false;
    }
    return true;
}

void Answerer::prepare(State& state, const Question& question, std::span<const Question> others) {
    const Rank n = state.size();
    const Selected& selected = site_.selected();
    // A frame that starts at the partition's start grows without any call that would tell us.
    if (site_.node().is_window() && is_of(selected, state) &&
        n - selected.size < n / tuning::kReselectGrowth) {
        state.index = &FrameIndex::build(site_.type(), state.values);
    } else {
        select(state, question, others);
    }
}

NullableDatum Answerer::answer(const State& state, const Question& question) {
    const Request& request = *question.request;
    if (request.shape == Request::kScalar) {
        NullableDatum result = answer_entry(state, question, 0);
        if (!by_value_ && !result.isnull) result.value = datumCopy(result.value, false, length_);
        return result;
    }

    const std::span<Datum> values = make_array<Datum>(request.count);
    const std::span<bool> nulls = make_array<bool>(request.count);
    size_t copied = 0;
    for (size_t i = 0; i < request.count; ++i) {
        CHECK_FOR_INTERRUPTS();
        const NullableDatum entry = answer_entry(state, question, i);
        values[i] = entry.value;
        nulls[i] = entry.isnull;
        if (by_value_ || entry.isnull || question.interpolation == nullptr) continue;
        // The array would refuse them too, but only once we had filled the memory.
        copied += datumGetSize(entry.value, false, length_);
        if (copied > MaxAllocSize) {
            ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                    errmsg("result for %u fractions exceeds the maximum size of an array",
                           request.count),
                    errhint("Split the request."));
        }
        values[i] = datumCopy(entry.value, false, length_);
    }
    return {PointerGetDatum(construct_md_array(values.data(), nulls.data(), request.shape,
                                               const_cast<int*>(request.lengths()),
                                               const_cast<int*>(request.lower_bounds()),
                                               element_type_, length_, by_value_, alignment_)),
            false};
}

void Answerer::select(State& state, const Question& question, std::span<const Question> others) {
    const Rank n = state.size();
    Selected& selected = site_.selected();
    selected.state = nullptr;
    MemoryContextReset(selected.context);

    size_t entries = question.request->count;
    for (const Question& other : others) entries += other.request->count;
    const std::span<Rank> wanted = make_array<Rank>(2 * entries, selected.context);
    size_t count = 0;
    const auto add_ranks = [&](const Question& asked) {
        for (size_t i = 0; i < asked.request->count; ++i) {
            CHECK_FOR_INTERRUPTS();
            const std::optional<Position> position = asked.position(i, n);
            if (!position) continue;
            wanted[count++] = ascending(position->low, n);
            if (position->high != position->low) wanted[count++] = ascending(position->high, n);
        }
    };
    add_ranks(question);
    std::ranges::for_each(others, add_ranks);

    selected.ranks = sort_ranks(wanted.first(count));
    selected.values = select_values(site_.node(), site_.type(), state.values, selected.ranks,
                                    sole_reader_, selected.context);
    selected.state = &state;
    selected.pool = &state.values.pool();
    selected.generation = state.values.pool().generation();
    selected.size = n;
}

Datum Answerer::value_at(const State& state, Rank rank) {
    rank = ascending(rank, state.size());
    if (state.index != nullptr) return state.index->at(rank);
    const Selected& selected = site_.selected();
    return selected.values[static_cast<size_t>(std::ranges::lower_bound(selected.ranks, rank) -
                                               selected.ranks.begin())];
}

NullableDatum Answerer::answer_entry(const State& state, const Question& question, size_t i) {
    const Rank n = state.size();
    const std::optional<Position> position = question.position(i, n);
    if (!position) return {0, true};
    const Datum low = value_at(state, position->low);
    if (question.interpolation == nullptr) return {low, false};
    const auto compute = [&] {
        if (position->low == position->high) return question.interpolation->convert(low);
        const Request& request = *question.request;
        return question.interpolation->between(
            low, value_at(state, position->high),
            {fraction_at(request, i), n, request.shape != Request::kScalar});
    };
    if (by_value_) return {compute(), false};
    // Arithmetic on numeric leaves garbage, and a request may have a million entries.
    MemoryContextReset(scratch_);
    return {in_context(scratch_, compute), false};
}

}  // namespace multiselect
