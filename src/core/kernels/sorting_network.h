// Batcher's bitonic network on vectors in registers. Included after lanes.h, once for each
// instruction set, so it has no guard.

HWY_BEFORE_NAMESPACE();
namespace funnel::HWY_NAMESPACE {

// Works on kRows vectors, a power of two.
template <class Key, size_t kRows>
class SortingNetwork {
    using L = Lanes<Key>;
    using Tag = typename L::Tag;
    using Vector = typename L::Vector;

  public:
    // Sorts down the columns, because comparing two rows needs no shuffle, and then transposes.
    static HWY_INLINE void sort(Vector* rows) {
        sort_columns<kRows * L::kCount>(rows);
        if constexpr (kRows > 1) transpose<L::kCount>(rows);
    }

    // Sorts keys that first rise and then fall, along the rows.
    static HWY_INLINE void sort_bitonic(Vector* rows) {
        finish_rows<kRows / 2>(rows);
        finish_lanes<L::kCount / 2>(rows);
    }

  private:
    // Without instructions for the minimum and maximum, one comparison can serve both.
    static constexpr bool kHasMinimum = HWY_TARGET == HWY_AVX3 || sizeof(Key) == sizeof(int32_t);

    // The lanes whose partner, at i ^ kBits, is a lower one.
    template <size_t kBits>
    static HWY_INLINE typename L::Mask upper_lanes() {
        return hn::TestBit(lane_numbers(Tag()),
                           hn::Set(Tag(), static_cast<Key>(std::bit_floor(kBits))));
    }

    // Puts the smaller key of each lane in `a`, except in the upper lanes for kBits.
    template <size_t kBits>
    static FUNNEL_INLINE void order(Vector& a, Vector& b) {
        if constexpr (kHasMinimum) {
            const Vector smaller = hn::Min(a, b);
            const Vector larger = hn::Max(a, b);
            a = kBits == 0 ? smaller : hn::IfThenElse(upper_lanes<kBits>(), larger, smaller);
            b = kBits == 0 ? larger : hn::IfThenElse(upper_lanes<kBits>(), smaller, larger);
        } else {
            const auto swap =
                kBits == 0 ? hn::Lt(b, a) : hn::Xor(hn::Lt(b, a), upper_lanes<kBits>());
            const Vector old_a = a;
            a = hn::IfThenElse(swap, b, a);
            b = hn::IfThenElse(swap, old_a, b);
        }
    }

    // One stage: orders the key in row r and lane i with that in r ^ kRowBits and i ^ kLaneBits.
    template <size_t kRowBits, size_t kLaneBits>
    static FUNNEL_INLINE void exchange(Vector* rows) {
        FUNNEL_UNROLL
        for (size_t row = 0; row < kRows; ++row) {
            const size_t partner = row ^ kRowBits;
            if (partner < row) continue;
            if constexpr (kLaneBits == 0) {
                order<0>(rows[row], rows[partner]);
            } else {
                Vector flipped = L::template flip<kLaneBits>(rows[partner]);
                order<kLaneBits>(rows[row], flipped);
                if (kRowBits != 0) rows[partner] = L::template flip<kLaneBits>(flipped);
            }
        }
    }

    template <size_t kDistance>
    static HWY_INLINE void finish_rows(Vector* rows) {
        if constexpr (kDistance > 0) {
            exchange<kDistance, 0>(rows);
            finish_rows<kDistance / 2>(rows);
        }
    }

    template <size_t kDistance>
    static HWY_INLINE void finish_lanes(Vector* rows) {
        if constexpr (kDistance > 0) {
            exchange<0, kDistance>(rows);
            finish_lanes<kDistance / 2>(rows);
        }
    }

    // Sorts each run of kRun keys, counting down one column after the other.
    template <size_t kRun>
    static HWY_INLINE void sort_columns(Vector* rows) {
        if constexpr (kRun > 1) {
            sort_columns<kRun / 2>(rows);
            exchange<(kRun - 1) % kRows, (kRun - 1) / kRows>(rows);
            finish_lanes<kRun / 4 / kRows>(rows);
            finish_rows<std::min(kRun / 4, kRows / 2)>(rows);
        }
    }

    // Each round moves the keys at even positions before those at odd ones.
    template <size_t kColumns>
    static HWY_INLINE void transpose(Vector* rows) {
        if constexpr (kColumns > 1) {
            Vector dealt[kRows];
            FUNNEL_UNROLL
            for (size_t i = 0; i < kRows / 2; ++i) {
                dealt[i] = hn::ConcatEven(Tag(), rows[2 * i + 1], rows[2 * i]);
                dealt[i + kRows / 2] = hn::ConcatOdd(Tag(), rows[2 * i + 1], rows[2 * i]);
            }
            FUNNEL_UNROLL
            for (size_t i = 0; i < kRows; ++i) rows[i] = dealt[i];
            transpose<kColumns / 2>(rows);
        }
    }
};

}  // namespace funnel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
