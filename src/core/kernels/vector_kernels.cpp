// The vector kernels. Highway compiles this file once for each instruction set.
#include <algorithm>
#include <array>
#include <bit>
#include <limits>
#include <span>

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

// Unrolling and inlining keep arrays of vectors in registers. With a sanitizer, they take minutes
// to compile.
#if defined(__SANITIZE_ADDRESS__) || HWY_IS_ASAN
#define FUNNEL_UNROLL
#define FUNNEL_INLINE HWY_NOINLINE
#else
#define FUNNEL_UNROLL _Pragma("GCC unroll 16")
#define FUNNEL_INLINE HWY_INLINE
#endif

#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
#include "core/kernels/lanes.h"
#include "core/kernels/sorting_network.h"

HWY_BEFORE_NAMESPACE();
namespace funnel::HWY_NAMESPACE {
namespace {

constexpr const char* kName = HWY_TARGET == HWY_AVX3   ? "AVX-512"
                              : HWY_TARGET == HWY_AVX2 ? "AVX2"
                                                       : "NEON";

// For each mask over the lanes, a permutation of words: the selected lanes from the front, and the
// others from the back. Highway's own Compress copies such a table to the stack on every call under
// g++ 12, and loses to scalar code.
template <size_t kLanes>
constexpr auto make_split_table() {
    constexpr size_t kLaneWords = kWords / kLanes;
    std::array<int32_t, (size_t{1} << kLanes) * kWords> table{};
    for (size_t mask = 0; mask < (size_t{1} << kLanes); ++mask) {
        size_t front = 0;
        size_t back = kLanes;
        for (size_t lane = 0; lane < kLanes; ++lane) {
            const size_t to = (mask >> lane) & 1 ? front++ : --back;
            for (size_t word = 0; word < kLaneWords; ++word) {
                table[mask * kWords + to * kLaneWords + word] =
                    static_cast<int32_t>(lane * kLaneWords + word);
            }
        }
    }
    return table;
}

template <size_t kLanes>
alignas(tuning::kVectorBytes) constexpr auto kSplitTable = make_split_table<kLanes>();

template <class Key>
struct Kernel {
    using Input = std::span<const Key>;
    using L = Lanes<Key>;
    using Tag = typename L::Tag;
    using Vector = typename L::Vector;

    static constexpr size_t kLanes = L::kCount;
    static constexpr size_t kSmallSize = tuning::kSmallVectors * kLanes;
    static constexpr size_t kUnroll = std::min<size_t>(8, tuning::kSlack / kLanes);
    static constexpr Key kLargest = std::numeric_limits<Key>::max();
    static_assert(kSmallSize <= tuning::kLargestSmall<Key>);

    // --- split

    // The address may lie past the input, which a prefetch does not mind.
    template <size_t kVectors>
    static HWY_INLINE void prefetch_ahead(const Key* keys) {
        FUNNEL_UNROLL
        for (size_t i = 0; i < kVectors * sizeof(Vector); i += tuning::kVectorBytes) {
            __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(keys) +
                                                             tuning::kPrefetchBytes + i));
        }
    }

    // Moves the lanes in `mask` to the front of `keys`, and the others to the front of `others`,
    // each in their order. Returns how many are in the mask.
    static HWY_INLINE size_t separate(Vector& keys, hn::Mask<Tag> mask, Vector& others) {
        if constexpr (kLanes > 8) {
            others = hn::Compress(keys, hn::Not(mask));
            keys = hn::Compress(keys, mask);
            return L::count(mask);
        } else {
            const size_t bits = L::bits_of(mask);
            keys = L::permute(keys, hn::Load(Words(), kSplitTable<kLanes>.data() + bits * kWords));
            others = hn::Reverse(Tag(), keys);
            return hwy::PopCount(bits);
        }
    }

    static HWY_INLINE void append(Vector keys, size_t count, Cursor<Key>& to) {
        L::store(keys, to.next);
        to.next += count;
    }

    // `strict` gets the keys that differ from the pivot on the side away from the ties.
    template <Ties kTies>
    static HWY_INLINE Input split_with(Input input, Key pivot, Cursor<Key>& strict,
                                       Cursor<Key>& tied) {
        const Vector pivots = hn::Set(Tag(), pivot);
        const Input all = input;
        Cursor<Key> passed = strict;
        Cursor<Key> failed = tied;
        while (input.size() >= kUnroll * kLanes && !passed.full() && !failed.full()) {
            prefetch_ahead<kUnroll>(input.data());
            // All loads come first. After a store, a load may have to wait for that one's address.
            Vector keys[kUnroll];
            Vector others[kUnroll];
            size_t counts[kUnroll];
            FUNNEL_UNROLL
            for (size_t i = 0; i < kUnroll; ++i) {
                keys[i] = L::load(input.data() + i * kLanes);
                counts[i] = separate(keys[i], differs<kTies>(keys[i], pivots), others[i]);
            }
            FUNNEL_UNROLL
            for (size_t i = 0; i < kUnroll; ++i) {
                append(keys[i], counts[i], passed);
                append(others[i], kLanes - counts[i], failed);
            }
            input = input.subspan(kUnroll * kLanes);
        }
        if (!passed.full() && !failed.full()) {
            // The padding ties with the pivot, so it ends up last, and is taken back.
            size_t first = all.size() - input.size();
            for (; first < all.size(); first += kLanes) {
                Vector keys = L::load_padded(all, first, pivot);
                Vector others = keys;
                const size_t count = separate(keys, differs<kTies>(keys, pivots), others);
                append(keys, count, passed);
                append(others, kLanes - count, failed);
            }
            failed.next -= first - all.size();
            input = {};
        }
        strict.next = passed.next;
        tied.next = failed.next;
        return input;
    }

    template <Ties kTies>
    static HWY_INLINE hn::Mask<Tag> differs(Vector keys, Vector pivots) {
        return kTies == Ties::kLow ? hn::Lt(pivots, keys) : hn::Lt(keys, pivots);
    }

    static Input split(Input input, Splitter<Key> splitter, Cursor<Key>& low, Cursor<Key>& high) {
        return splitter.ties == Ties::kLow
                   ? split_with<Ties::kLow>(input, splitter.pivot, high, low)
                   : split_with<Ties::kHigh>(input, splitter.pivot, low, high);
    }

    // --- sort_small

    template <size_t kRows>
    static void sort_rows(std::span<Key> keys) {
        if constexpr (kRows < tuning::kSmallVectors) {
            if (keys.size() > kRows * kLanes) return sort_rows<2 * kRows>(keys);
        }
        // The first half of the rows is full, or fewer would have done.
        Vector rows[kRows];
        FUNNEL_UNROLL
        for (size_t i = 0; i < kRows; ++i) {
            rows[i] = 2 * i + 1 < kRows ? L::load(keys.data() + i * kLanes)
                                        : L::load_padded(keys, i * kLanes, kLargest);
        }
        SortingNetwork<Key, kRows>::sort(rows);
        FUNNEL_UNROLL
        for (size_t i = 0; i < kRows; ++i) {
            2 * i + 1 < kRows ? L::store(rows[i], keys.data() + i * kLanes)
                              : L::store_clipped(rows[i], keys, i * kLanes);
        }
    }

    static void sort_small(std::span<Key> keys) { sort_rows<1>(keys); }

    // --- merge

    // Each step must wait for the count of the one before, so wide steps are faster.
    static constexpr size_t kStepRows = 4;
    static constexpr size_t kStep = kStepRows * kLanes;

    // Leaves the smaller half of two sorted runs in `a`, and returns how much of it came from `b`.
    // With one run reversed, that half is the lane-wise minima, in bitonic order.
    static FUNNEL_INLINE size_t keep_smaller_half(Vector* a, const Vector* b) {
        size_t from_b = 0;
        FUNNEL_UNROLL
        for (size_t i = 0; i < kStepRows; ++i) {
            const Vector falling = hn::Reverse(Tag(), b[kStepRows - 1 - i]);
            from_b += L::count(hn::Lt(falling, a[i]));
            a[i] = hn::Min(a[i], falling);
        }
        SortingNetwork<Key, kStepRows>::sort_bitonic(a);
        return from_b;
    }

    static HWY_INLINE void merge_step(Input& a, Input& b, Key*& output) {
        Vector rows_a[kStepRows];
        Vector rows_b[kStepRows];
        prefetch_ahead<kStepRows>(a.data());
        prefetch_ahead<kStepRows>(b.data());
        FUNNEL_UNROLL
        for (size_t i = 0; i < kStepRows; ++i) {
            rows_a[i] = L::load(a.data() + i * kLanes);
            rows_b[i] = L::load(b.data() + i * kLanes);
        }
        const size_t from_b = keep_smaller_half(rows_a, rows_b);
        FUNNEL_UNROLL
        for (size_t i = 0; i < kStepRows; ++i) L::store(rows_a[i], output + i * kLanes);
        a = a.subspan(kStep - from_b);
        b = b.subspan(from_b);
        output += kStep;
    }

    // For inputs shorter than a step. Either may be continued later, so only the keys up to the
    // smaller of their last ones are ready.
    static HWY_INLINE void merge_short_step(Input& a, Input& b, Key*& output) {
        const Vector last_ready = hn::Set(Tag(), std::min(a.back(), b.back()));
        Vector rows_a[kStepRows];
        Vector rows_b[kStepRows];
        size_t ready_a = kStep;
        size_t ready_b = kStep;
        FUNNEL_UNROLL
        for (size_t i = 0; i < kStepRows; ++i) {
            rows_a[i] = L::load_padded(a, i * kLanes, kLargest);
            rows_b[i] = L::load_padded(b, i * kLanes, kLargest);
            ready_a -= L::count(hn::Lt(last_ready, rows_a[i]));
            ready_b -= L::count(hn::Lt(last_ready, rows_b[i]));
        }
        // A real key may equal the padding.
        ready_a = std::min(ready_a, a.size());
        ready_b = std::min(ready_b, b.size());
        const size_t count = std::min(ready_a + ready_b, kStep);
        const size_t from_b =
            std::clamp(keep_smaller_half(rows_a, rows_b), count - ready_a, ready_b);
        FUNNEL_UNROLL
        for (size_t i = 0; i < kStepRows; ++i)
            L::store_clipped(rows_a[i], {output, count}, i * kLanes);
        a = a.subspan(count - from_b);
        b = b.subspan(from_b);
        output += count;
    }

    // Nothing is carried between steps, so a merger may stop anywhere.
    static void merge(Input& left, Input& right, Cursor<Key>& output) {
        Input a = left;
        Input b = right;
        Cursor<Key> to = output;
        while (!to.full() && a.size() >= kStep && b.size() >= kStep) merge_step(a, b, to.next);
        while (!to.full() && !a.empty() && !b.empty()) merge_short_step(a, b, to.next);
        left = a;
        right = b;
        output = to;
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
