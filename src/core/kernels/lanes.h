// Vectors of keys. Included once for each instruction set, so it has no guard.

HWY_BEFORE_NAMESPACE();
namespace funnel::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// 0, 1, 2 and so on. Highway's Iota computes them in a call, each time.
template <class Tag>
HWY_INLINE auto lane_numbers(Tag tag) {
    static constexpr hn::TFromD<Tag> kNumbers[] = {0, 1, 2,  3,  4,  5,  6,  7,
                                                   8, 9, 10, 11, 12, 13, 14, 15};
    static_assert(hn::MaxLanes(Tag()) <= std::size(kNumbers));
    return hn::LoadU(tag, kNumbers);
}

// Keys of both widths are permuted as 32-bit words, which every target does in one instruction.
using Words = hn::ScalableTag<int32_t>;
constexpr size_t kWords = hn::MaxLanes(Words());

template <class Key>
struct Lanes {
    using Tag = hn::ScalableTag<Key>;
    using Vector = hn::Vec<Tag>;
    using Mask = hn::Mask<Tag>;

    static constexpr size_t kCount = hn::MaxLanes(Tag());

    static HWY_INLINE Vector load(const Key* from) { return hn::LoadU(Tag(), from); }
    static HWY_INLINE void store(Vector keys, Key* to) { hn::StoreU(keys, Tag(), to); }

    // The keys from position `first` on, and `padding` past their end, where nothing is read.
    static FUNNEL_INLINE Vector load_padded(std::span<const Key> keys, size_t first, Key padding) {
        first = std::min(first, keys.size());
#if HWY_MEM_OPS_MIGHT_FAULT
        // Loads the nearest whole vector, and shifts it down.
        std::array<Key, kCount> few{};
        const Key* whole = few.data();
        size_t shift = first;
        if (keys.size() >= kCount) [[likely]] {
            const size_t start = std::min(first, keys.size() - kCount);
            whole = keys.data() + start;
            shift -= start;
        } else {
            for (size_t i = 0; i < keys.size(); ++i) few[i] = keys[i];
        }
        const auto words = hn::Add(lane_numbers(Words()),
                                   hn::Set(Words(), static_cast<int32_t>(shift * kWords / kCount)));
        const Vector shifted = permute(load(whole), hn::And(words, hn::Set(Words(), kWords - 1)));
        const Mask inside = hn::FirstN(Tag(), std::min(keys.size() - first, kCount));
        return hn::IfThenElse(inside, shifted, hn::Set(Tag(), padding));
#else
        const Mask inside = hn::FirstN(Tag(), std::min(keys.size() - first, kCount));
        return hn::IfThenElse(inside, hn::MaskedLoad(inside, Tag(), keys.data() + first),
                              hn::Set(Tag(), padding));
#endif
    }

    // Stores a vector at position `first`, as far as the keys go.
    static FUNNEL_INLINE void store_clipped(Vector vector, std::span<Key> keys, size_t first) {
        first = std::min(first, keys.size());
#if HWY_MEM_OPS_MIGHT_FAULT
        if (first + kCount <= keys.size()) return store(vector, keys.data() + first);
        if (first == keys.size()) return;
        std::array<Key, kCount> lanes;
        store(vector, lanes.data());
        // Of a fixed length, or it becomes a call of memcpy.
        for (size_t lane = 0; lane < kCount - 1; ++lane) {
            const size_t clipped = std::min(lane, keys.size() - first - 1);
            keys[first + clipped] = lanes[clipped];
        }
#else
        const Mask inside = hn::FirstN(Tag(), std::min(keys.size() - first, kCount));
        hn::BlendedStore(vector, inside, Tag(), keys.data() + first);
#endif
    }

    // Bit i is lane i.
    static HWY_INLINE size_t bits_of(Mask mask) {
#if HWY_TARGET == HWY_AVX3
        // g++ 12 may spill a comparison's mask as a byte, and read it back as 64 bits. This hides
        // where the mask came from, so that it is widened properly.
        auto bits = mask.raw;
        asm("" : "+r"(bits));
        return bits;
#else
        std::array<uint8_t, 8> bytes{};
        hn::StoreMaskBits(Tag(), mask, bytes.data());
        return bytes[0];
#endif
    }

    static HWY_INLINE size_t count(Mask mask) {
        return hwy::PopCount(bits_of(mask));
    }

    static HWY_INLINE Vector permute(Vector keys, hn::Vec<Words> words) {
        const auto indices = hn::IndicesFromVec(Words(), words);
        return hn::BitCast(Tag(), hn::TableLookupLanes(hn::BitCast(Words(), keys), indices));
    }

    // Lane i gets lane i ^ kBits.
    template <size_t kBits>
    static HWY_INLINE Vector flip(Vector keys) {
        if constexpr (kBits == 1) return hn::Reverse2(Tag(), keys);
        const auto bits = hn::Set(Words(), static_cast<int32_t>(kBits * kWords / kCount));
        return permute(keys, hn::Xor(lane_numbers(Words()), bits));
    }
};

}  // namespace funnel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
