// The vector kernels. Highway compiles this file once for each instruction set.
#include <algorithm>
#include <array>
#include <bit>
#include <limits>

#include "core/kernels/integer_order.h"
#include "core/kernels/scalar_kernels.h"

// SSE is too narrow to beat scalar code on 64-bit keys, and SVE's vector length is unknown at
// compile time.
#define HWY_DISABLED_TARGETS (~(HWY_AVX3 | HWY_AVX2 | HWY_NEON | HWY_EMU128 | HWY_SCALAR))
#define HWY_COMPILE_ALL_ATTAINABLE
// Its assertions would need its library; see for_each_instruction_set.
#define HWY_IS_DEBUG_BUILD 0

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/vector_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
HWY_BEFORE_NAMESPACE();
namespace funnel::HWY_NAMESPACE {
namespace {

constexpr const char* kName = HWY_TARGET == HWY_AVX3   ? "AVX-512"
                              : HWY_TARGET == HWY_AVX2 ? "AVX2"
                                                       : "NEON";

namespace hn = hwy::HWY_NAMESPACE;

// Keys of both widths are permuted as 32-bit words, which every target does in one instruction.
using Words = hn::ScalableTag<int32_t>;
constexpr size_t kWords = hn::MaxLanes(Words());

// For each mask over the lanes, the words of the lanes that it selects. Highway's own Compress
// copies such a table to the stack on every call under g++ 12, and loses to scalar code.
template <size_t kLanes>
constexpr auto make_compress_table() {
    std::array<int32_t, (size_t{1} << kLanes) * kWords> table{};
    for (size_t mask = 0; mask < (size_t{1} << kLanes); ++mask) {
        size_t next = mask * kWords;
        for (size_t word = 0; word < kWords; ++word) {
            if ((mask >> (word * kLanes / kWords)) & 1) table[next++] = static_cast<int32_t>(word);
        }
    }
    return table;
}

template <size_t kLanes>
alignas(64) constexpr auto kCompressTable = make_compress_table<kLanes>();

template <class Key>
struct Kernel {
    using Input = std::span<const Key>;
    using Tag = hn::ScalableTag<Key>;
    using Vector = hn::Vec<Tag>;

    static constexpr size_t kLanes = hn::MaxLanes(Tag());
    static constexpr size_t kSmallSize = tuning::kSmallVectors * kLanes;
    static constexpr size_t kUnroll = 4;
    static_assert(kUnroll * kLanes <= tuning::kSlack && kSmallSize <= tuning::kLargestSmall);

    static HWY_INLINE Vector load(const Key* from) { return hn::LoadU(Tag(), from); }
    static HWY_INLINE void store(Vector keys, Key* to) { hn::StoreU(keys, Tag(), to); }

    static HWY_INLINE Vector permute(Vector keys, hn::Vec<Words> words) {
        const auto indices = hn::IndicesFromVec(Words(), words);
        return hn::BitCast(Tag(), hn::TableLookupLanes(hn::BitCast(Words(), keys), indices));
    }

    // --- split

    // The address may lie past the input, which a prefetch does not mind.
    static HWY_INLINE void prefetch_ahead(const Key* keys) {
        __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(keys) +
                                                         tuning::kPrefetchBytes));
    }

    // Appends the lanes in `mask` to `passed` and the others to `failed`, storing whole vectors.
    static HWY_INLINE void distribute(Vector keys, hn::Mask<Tag> mask, Key*& passed, Key*& failed) {
        size_t count = 0;
        if constexpr (kLanes > 8) {
            count = hn::CountTrue(Tag(), mask);
            store(hn::Compress(keys, mask), passed);
            store(hn::Compress(keys, hn::Not(mask)), failed);
        } else {
            std::array<uint8_t, 8> bytes{};
            hn::StoreMaskBits(Tag(), mask, bytes.data());
            const size_t bits = bytes[0];
            const size_t other_bits = bits ^ ((size_t{1} << kLanes) - 1);
            const int32_t* table = kCompressTable<kLanes>.data();
            count = hwy::PopCount(bits);
            store(permute(keys, hn::Load(Words(), table + bits * kWords)), passed);
            store(permute(keys, hn::Load(Words(), table + other_bits * kWords)), failed);
        }
        passed += count;
        failed += kLanes - count;
    }

    // `strict` gets the keys that differ from the pivot on the side away from the ties.
    template <Ties kTies, size_t kVectors>
    static HWY_INLINE Input split_vectors(Input input, Key pivot, Cursor<Key>& strict,
                                          Cursor<Key>& tied) {
        const Vector pivots = hn::Set(Tag(), pivot);
        Cursor<Key> passed = strict;
        Cursor<Key> failed = tied;
        while (input.size() >= kVectors * kLanes && !passed.full() && !failed.full()) {
#pragma GCC unroll 4
            for (size_t i = 0; i < kVectors; ++i) {
                prefetch_ahead(input.data() + i * kLanes);
                const Vector keys = load(input.data() + i * kLanes);
                distribute(keys, kTies == Ties::kLow ? hn::Lt(pivots, keys) : hn::Lt(keys, pivots),
                           passed.next, failed.next);
            }
            input = input.subspan(kVectors * kLanes);
        }
        strict.next = passed.next;
        tied.next = failed.next;
        return input;
    }

    static Input split(Input input, Splitter<Key> splitter, Cursor<Key>& low, Cursor<Key>& high) {
        if (splitter.ties == Ties::kLow) {
            input = split_vectors<Ties::kLow, kUnroll>(input, splitter.pivot, high, low);
            input = split_vectors<Ties::kLow, 1>(input, splitter.pivot, high, low);
        } else {
            input = split_vectors<Ties::kHigh, kUnroll>(input, splitter.pivot, low, high);
            input = split_vectors<Ties::kHigh, 1>(input, splitter.pivot, low, high);
        }
        return ScalarOrder<Key>().split(input, splitter, low, high);
    }

    // --- Batcher's bitonic network

    // Orders each lane i with lane i ^ kPartner.
    template <size_t kPartner>
    static HWY_INLINE Vector exchange(Vector keys) {
        const auto flip = hn::Set(Words(), static_cast<int32_t>(kPartner * kWords / kLanes));
        const Vector partners = permute(keys, hn::Xor(hn::Iota(Words(), 0), flip));
        const auto upper = hn::TestBit(hn::Iota(Tag(), 0),
                                       hn::Set(Tag(), static_cast<Key>(std::bit_floor(kPartner))));
        return hn::IfThenElse(upper, hn::Max(keys, partners), hn::Min(keys, partners));
    }

    // Sorts each bitonic group of kGroup lanes.
    template <size_t kGroup = kLanes>
    static HWY_INLINE Vector sort_bitonic(Vector keys) {
        if constexpr (kGroup == 1) {
            return keys;
        } else {
            return sort_bitonic<kGroup / 2>(exchange<kGroup / 2>(keys));
        }
    }

    template <size_t kGroup = kLanes>
    static HWY_INLINE Vector sort_lanes(Vector keys) {
        if constexpr (kGroup == 1) {
            return keys;
        } else {
            return sort_bitonic<kGroup / 2>(exchange<kGroup - 1>(sort_lanes<kGroup / 2>(keys)));
        }
    }

    static HWY_INLINE void order(Vector a, Vector b, Key* smaller, Key* larger) {
        store(hn::Min(a, b), smaller);
        store(hn::Max(a, b), larger);
    }

    // Merges the two sorted halves of keys[0, size).
    static HWY_INLINE void merge_halves(Key* keys, size_t size) {
        for (Key *a = keys, *b = keys + size - kLanes; a < b; a += kLanes, b -= kLanes) {
            order(load(a), hn::Reverse(Tag(), load(b)), a, b);
        }
        for (size_t distance = size / 4; distance >= kLanes; distance /= 2) {
            for (size_t i = 0; i < size; i = (i + kLanes + distance) & ~distance) {
                order(load(keys + i), load(keys + i + distance), keys + i, keys + i + distance);
            }
        }
        for (size_t i = 0; i < size; i += kLanes) store(sort_bitonic(load(keys + i)), keys + i);
    }

    static void sort_small(std::span<Key> keys) {
        alignas(64) std::array<Key, kSmallSize> padded;
        Key* buffer = padded.data();
        const size_t size = std::max(kLanes, std::bit_ceil(keys.size()));
        const Vector padding = hn::Set(Tag(), std::numeric_limits<Key>::max());
        for (size_t i = 0; i < size; i += kLanes) store(padding, buffer + i);
        std::copy(keys.begin(), keys.end(), buffer);

        for (size_t i = 0; i < keys.size(); i += kLanes) {
            store(sort_lanes(load(buffer + i)), buffer + i);
        }
        for (size_t run = kLanes; run < size; run *= 2) {
            for (size_t i = 0; i + run < keys.size(); i += 2 * run) {
                merge_halves(buffer + i, 2 * run);
            }
        }
        std::copy_n(buffer, keys.size(), keys.begin());
    }

    // --- merge

    // With one input reversed, the lane-wise minima are the smaller half of both, in bitonic order.
    // Nothing is carried between steps, so a merger may stop anywhere. Each step must wait for the
    // count of the one before, so wider steps are faster.
    template <size_t kVectors>
    static HWY_INLINE void merge_vectors(Input& a, Input& b, std::span<Key>& output) {
        constexpr size_t kStep = kVectors * kLanes;
        while (a.size() >= kStep && b.size() >= kStep && output.size() >= kStep) {
            Vector smaller[kVectors];
            size_t from_b = 0;
#pragma GCC unroll 4
            for (size_t i = 0; i < kVectors; ++i) {
                const Vector rising = load(a.data() + i * kLanes);
                const Vector falling =
                    hn::Reverse(Tag(), load(b.data() + kStep - (i + 1) * kLanes));
                from_b += hn::CountTrue(Tag(), hn::Lt(falling, rising));
                smaller[i] = hn::Min(rising, falling);
            }
            store_bitonic<kVectors>(smaller, output.data());
            a = a.subspan(kStep - from_b);
            b = b.subspan(from_b);
            output = output.subspan(kStep);
        }
    }

    // Stores a bitonic sequence of vectors in sorted order.
    template <size_t kVectors>
    static HWY_INLINE void store_bitonic(Vector* keys, Key* to) {
        if constexpr (kVectors == 1) {
            store(sort_bitonic(keys[0]), to);
        } else {
            constexpr size_t kHalf = kVectors / 2;
#pragma GCC unroll 4
            for (size_t i = 0; i < kHalf; ++i) {
                const Vector smaller = hn::Min(keys[i], keys[i + kHalf]);
                keys[i + kHalf] = hn::Max(keys[i], keys[i + kHalf]);
                keys[i] = smaller;
            }
            store_bitonic<kHalf>(keys, to);
            store_bitonic<kHalf>(keys + kHalf, to + kHalf * kLanes);
        }
    }

    static void merge(Input& left, Input& right, std::span<Key>& output) {
        Input a = left;
        Input b = right;
        std::span<Key> rest = output;
        merge_vectors<kUnroll>(a, b, rest);
        merge_vectors<1>(a, b, rest);
        ScalarOrder<Key>().merge(a, b, rest);
        left = a;
        right = b;
        output = rest;
    }
};

constexpr InstructionSet kInstructionSet = {kName, kernels_of<Kernel<int32_t>>(),
                                            kernels_of<Kernel<int64_t>>()};

}  // namespace
}  // namespace funnel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif

#if HWY_ONCE
namespace funnel {
namespace {

constexpr InstructionSet kScalar = {"scalar", kernels_of<ScalarKernel<int32_t>>(),
                                    kernels_of<ScalarKernel<int64_t>>()};

const InstructionSet* chosen = nullptr;

}  // namespace

// Highway can do this too, but only with its shared library. Loading version 1.0.3 of that times a
// loop for milliseconds, with an instruction that some virtual processors and valgrind lack.
void for_each_instruction_set(Callback<const InstructionSet&> visit) {
    visit(kScalar);
#if HWY_TARGETS & HWY_NEON
    visit(N_NEON::kInstructionSet);
#endif
#if HWY_TARGETS & HWY_AVX2
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
          __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("fma"))) {
        return;
    }
    visit(N_AVX2::kInstructionSet);
#endif
#if HWY_TARGETS & HWY_AVX3
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512cd")) {
        visit(N_AVX3::kInstructionSet);
    }
#endif
}

const InstructionSet& chosen_instruction_set() {
    if (chosen == nullptr) {
        for_each_instruction_set([](const InstructionSet& set) { chosen = &set; });
    }
    return *chosen;
}

void choose_instruction_set(const InstructionSet& set) {
    chosen = &set;
}

}  // namespace funnel
#endif
