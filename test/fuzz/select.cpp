// The core against a sort. The input is a recipe, so that a few bytes can describe many values.
#include <fuzzer/FuzzedDataProvider.h>

#include "support/instruction_sets.h"
#include "support/run_core.h"

namespace {

using support::Rank;

// Arithmetic progressions, each folded by a modulus.
template <class Key>
std::vector<Key> read_keys(FuzzedDataProvider& data, size_t longest) {
    std::vector<Key> keys;
    for (int runs = data.ConsumeIntegralInRange(0, 8); runs > 0; --runs) {
        auto value = data.ConsumeIntegral<uint64_t>();
        const auto step = data.ConsumeIntegral<uint64_t>();
        const uint64_t modulus = data.ConsumeIntegral<uint16_t>();
        for (size_t i = data.ConsumeIntegralInRange<size_t>(1, longest); i > 0;
             --i, value += step) {
            keys.push_back(static_cast<Key>(modulus == 0 ? value : value % modulus));
        }
    }
    return keys;
}

std::vector<Rank> read_ranks(FuzzedDataProvider& data, Rank n) {
    std::vector<Rank> ranks;
    for (int runs = data.ConsumeIntegralInRange(0, 16); runs > 0; --runs) {
        const Rank first = data.ConsumeIntegralInRange<Rank>(0, n);
        const Rank step = data.ConsumeIntegral<uint8_t>();
        for (Rank i = data.ConsumeIntegral<uint8_t>(); i >= 0; --i) {
            ranks.push_back(first + i * step);
        }
    }
    return support::valid_ranks(ranks, n);
}

template <class Key>
void check(FuzzedDataProvider& data) {
    const bool external = data.ConsumeIntegral<uint8_t>() == 1;
    const std::vector<Key> keys = read_keys<Key>(data, external ? 30'000 : 700);
    const std::vector<Rank> ranks = read_ranks(data, std::ssize(keys));
    const funnel::IntegerOrder<Key> order;
    support::VectorStorage<Key> storage;
    const std::vector<Key> answers =
        external
            ? support::external_select(order, storage, keys, ranks, funnel::tuning::kLeastArena)
            : support::funnelselect(order, keys, ranks);
    if (answers != support::values_at(support::sorted(keys), ranks)) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* bytes, size_t size) {
    static const auto kSets = support::instruction_sets();
    FuzzedDataProvider data(bytes, size);
    funnel::choose_instruction_set(*kSets[data.ConsumeIntegral<uint8_t>() % kSets.size()]);
    data.ConsumeBool() ? check<int32_t>(data) : check<int64_t>(data);
    return 0;
}
