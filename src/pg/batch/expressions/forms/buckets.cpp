// Fast forms (form.h) for width_bucket(value, low, high, count), on float8 and on numeric.
#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/forms/numeric_scaling.h"

namespace multiselect {
namespace {

// Handles the cases that both types share: invalid arguments, and a value outside the bounds. For a
// value between the bounds, it returns inside(distance, width), where `distance` is the value's
// distance from `first`, and `width` is the distance from `first` to `last`.
template <class Number, class Inside>
Result<int32> bucket_of(Number value, Number first, Number last, int32 count,
                        const Inside& inside) {
    if (count <= 0 || count == PG_INT32_MAX || first == last) return kDecline;
    const bool rises = first < last;
    if (rises ? value < first : value > first) return 0;
    if (rises ? value >= last : value <= last) return count + 1;
    return rises ? inside(value - first, last - first) : inside(first - value, first - last);
}

// PostgreSQL 15 computes count * distance / width, and later versions count * (distance / width).
// The two can round differently, so we compute both and decline the row unless they give the same
// bucket.
Result<int32> float_bucket(float8 value, float8 first, float8 last, int32 count) {
    if (std::isnan(value) || !std::isfinite(last - first)) return kDecline;
    return bucket_of(value, first, last, count,
                     [&](float8 distance, float8 width) -> Result<int32> {
                         const float8 earlier = count * distance / width + 1;
                         const int32 later = static_cast<int32>(count * (distance / width)) + 1;
                         if (later > count || earlier < later || earlier >= later + 1)
                             return kDecline;
                         return later;
                     });
}

// Some versions of the server round count * distance / width to the scale of a numeric division
// before they take its floor. Within kMostCount, that scale is at least 16 decimals. Within
// kMostWidth, such a rounding cannot reach the next whole number, so integer division gives the
// same bucket.
Result<int32> numeric_bucket(ShortNumeric value, ShortNumeric first, ShortNumeric last,
                             int32 count) {
    constexpr int32 kMostCount = 9999;
    constexpr auto kMostWidth = static_cast<int128>(ten_to(15));
    if (!align_scales(first, last) || !align_scales(value, first) || !align_scales(value, last))
        return kDecline;
    return bucket_of(value.digits, first.digits, last.digits, count,
                     [&](int128 distance, int128 width) -> Result<int32> {
                         if (count > kMostCount || width > kMostWidth) return kDecline;
                         return static_cast<int32>(static_cast<uint64>(count * distance) /
                                                   static_cast<uint64>(width)) +
                                1;
                     });
}

constexpr Form kForms[] = {
    form<float_bucket>(F_WIDTH_BUCKET_FLOAT8_FLOAT8_FLOAT8_INT4),
    form<numeric_bucket>(F_WIDTH_BUCKET_NUMERIC_NUMERIC_NUMERIC_INT4),
};

}  // namespace

std::span<const Form> bucket_forms() {
    return kForms;
}

}  // namespace multiselect
