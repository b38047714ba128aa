// The core alone beside its baselines, on random 64-bit keys and evenly spread ranks.
//
// Names are algorithm/instruction set/keys/ranks. Every algorithm works in a copy of the input,
// made before the clock starts, in memory that is already mapped. Ours take turns with their
// rival, the multi-quickselect or VQSort, so that noise does not reach the ratio.
#include <benchmark/benchmark.h>
#include <hwy/contrib/sort/vqsort.h>
#include <hwy/targets.h>
#include <sys/mman.h>

#include <chrono>
#include <string>

#include "bench/baselines.h"
#include "pg/tuning.h"
#include "support/instruction_sets.h"
#include "support/run_core.h"

namespace bench {
namespace {

using Key = int64_t;
using Funnelselect = funnel::Funnelselect<funnel::IntegerOrder<Key>>;
using Set = const funnel::InstructionSet*;
using InPlace = void (*)(std::span<Key>, Ranks, funnel::Arena);
using Funnelsort = funnel::Funnelsort<funnel::IntegerOrder<Key>>;

// Small inputs are repeated at many offsets, or the branch predictor would learn them.
constexpr Rank kLeastPool = 1'000'000;

// On huge pages, as in the server.
std::span<std::byte> mapped_memory(size_t size) {
    static std::span<std::byte> memory;
    if (size > memory.size()) {
        constexpr size_t kPage = multiselect::tuning::kHugePage;
        std::free(memory.data());
        const size_t rounded = (size / kPage + 1) * kPage;
        memory = {static_cast<std::byte*>(std::aligned_alloc(kPage, rounded)), rounded};
        madvise(memory.data(), memory.size(), MADV_HUGEPAGE);
        std::fill(memory.begin(), memory.end(), std::byte{1});
    }
    return memory.first(size);
}

const std::vector<Key>& key_pool(Rank n) {
    static std::vector<Key> pool;
    if (std::ssize(pool) != std::max(n, kLeastPool)) {
        pool = support::make_input<Key>(support::kRandom, std::max(n, kLeastPool));
    }
    return pool;
}

// An answer is right if it has rank - 1 keys below it: they are distinct.
void check(std::span<const Key> input, const std::vector<Rank>& ranks,
           const std::vector<Key>& answers) {
    for (const size_t i : {size_t{0}, ranks.size() / 2, ranks.size() - 1}) {
        const auto below =
            std::count_if(input.begin(), input.end(), [&](Key key) { return key < answers[i]; });
        if (below != ranks[i] - 1) throw std::runtime_error("wrong answer");
    }
}

// In segments, as in the server.
void funnelselect(std::span<Key> keys, funnel::Arena arena, const std::vector<Rank>& ranks,
                  std::vector<Key>& answers) {
    constexpr size_t kSegment = multiselect::tuning::kLargestSegment / sizeof(Key);
    const funnel::IntegerOrder<Key> order;
    funnel::Trace trace;
    Funnelselect selection(order, arena, std::ssize(keys), ranks.size(), trace);
    for (size_t i = 0; i < keys.size(); i += kSegment) {
        selection.adopt(keys.subspan(i, std::min(kSegment, keys.size() - i)));
    }
    selection.select(Ranks(ranks), [&](size_t i, Key key) { answers[i] = key; });
}

// Without `in_place`, funnelselect. There need be no rival.
void run(benchmark::State& state, InPlace in_place, InPlace rival, Set set, Rank n, Rank q) {
    funnel::choose_instruction_set(*set);
    // For VQSort.
    hwy::SetSupportedTargetsForTest(set->name == std::string("AVX2") ? HWY_AVX2 : 0);
    const std::vector<Key>& pool = key_pool(n);
    const std::vector<Rank> ranks = support::spread_ranks(n, q);
    const size_t key_bytes = sizeof(Key) * static_cast<size_t>(n);
    const std::span<std::byte> memory =
        mapped_memory(key_bytes + std::max(Funnelselect::bytes_for(n, ranks.size()),
                                           Funnelsort::bytes_for(static_cast<size_t>(n))));
    const funnel::Arena arena(memory.subspan(key_bytes));
    const std::span keys(reinterpret_cast<Key*>(memory.data()), static_cast<size_t>(n));
    std::vector<Key> answers(ranks.size());
    std::span<const Key> input;
    size_t offset = 0;
    const auto seconds_for = [&](InPlace algorithm) {
        input = std::span(pool).subspan(offset, n);
        offset = (offset + n) % pool.size();
        std::copy(input.begin(), input.end(), keys.begin());
        const auto start = std::chrono::steady_clock::now();
        if (algorithm != nullptr) {
            algorithm(keys, Ranks(ranks), arena);
            for (size_t i = 0; i < ranks.size(); ++i) answers[i] = keys[ranks[i] - 1];
        } else {
            funnelselect(keys, arena, ranks, answers);
        }
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    };

    double seconds = 0;
    double rival_seconds = 0;
    while (state.KeepRunning()) {
        if (rival != nullptr) rival_seconds += seconds_for(rival);
        const double elapsed = seconds_for(in_place);
        state.SetIterationTime(elapsed);
        seconds += elapsed;
    }
    check(input, ranks, answers);
    state.counters["ns_per_key"] = 1e9 * seconds / static_cast<double>(n * state.iterations());
    state.counters["ratio"] = rival != nullptr ? seconds / rival_seconds : 0;
}

void add(const std::string& name, InPlace in_place, Set set, Rank n, Rank q,
         InPlace rival = nullptr) {
    const std::string full_name =
        name + "/" + set->name + "/" + std::to_string(n) + "/" + std::to_string(q);
    benchmark::RegisterBenchmark(full_name.c_str(), run, in_place, rival, set, n, q)
        ->UseManualTime()
        ->Unit(benchmark::kMillisecond);
}

void std_sort(std::span<Key> keys, Ranks /*ranks*/, funnel::Arena /*arena*/) {
    std::sort(keys.begin(), keys.end());
}

void vqsort(std::span<Key> keys, Ranks /*ranks*/, funnel::Arena /*arena*/) {
    static const hwy::Sorter sorter;
    sorter(keys.data(), keys.size(), hwy::SortAscending());
}

void funnelsort(std::span<Key> keys, Ranks /*ranks*/, funnel::Arena arena) {
    Funnelsort::sort(funnel::IntegerOrder<Key>(), arena, keys);
}

void nth_element(std::span<Key> keys, Ranks ranks, funnel::Arena /*arena*/) {
    recursive_nth_element(keys, ranks);
}

void quickselect(std::span<Key> keys, Ranks ranks, funnel::Arena /*arena*/) {
    MultiQuickselect<Key>().select(keys, ranks);
}

void add_all(Rank n) {
    const std::vector<Set> sets = support::instruction_sets();
    // A sort costs the same for any ranks.
    add("std_sort", std_sort, sets[0], n, 1);
    for (Set set : std::span(sets).subspan(1)) {
        add("vqsort", vqsort, set, n, 1);
        add("funnelsort", funnelsort, set, n, 1, vqsort);
    }
    for (const Rank q : {1, 3, 9, 99, 999, 100'000}) {
        if (q >= n) continue;
        add("nth_element", nth_element, sets[0], n, q);
        for (Set set : sets) {
            add("funnelselect", nullptr, set, n, q, quickselect);
            add("quickselect", quickselect, set, n, q);
        }
    }
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    for (bench::Rank n = 1000; n <= 100'000'000; n *= 10) bench::add_all(n);
    benchmark::Initialize(&argc, argv);
    return benchmark::RunSpecifiedBenchmarks() > 0 ? 0 : 2;
}
