// Fast forms (form.h) for arithmetic on numerics that fit a ShortNumeric. Each result has the same
// scale as the server's.
#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/forms/numeric_scaling.h"

namespace multiselect {
namespace {

using Number = ShortNumeric;

Number negate(Number a) {
    return {-a.digits, a.scale};
}

Number absolute(Number a) {
    return Number::of(false, a.magnitude(), a.scale);
}

Result<Number> add(Number a, Number b) {
    if (!align_scales(a, b)) return kDecline;
    const Number sum{a.digits + b.digits, a.scale};
    if (sum.magnitude() >= ten_to(kMostShortDigits)) return kDecline;
    return sum;
}

Result<Number> subtract(Number a, Number b) {
    return add(a, negate(b));
}

Result<Number> multiply(Number a, Number b) {
    const Maybe<Magnitude> product = short_product(a.magnitude(), b.magnitude());
    if (!product || a.scale + b.scale > kMostShortDigits) return kDecline;
    return Number::of((a.digits < 0) != (b.digits < 0), *product, a.scale + b.scale);
}

// The first nonzero digit of a number in base 10,000, in which the server stores numerics, and the
// power of 10,000 that this digit stands for. For zero, both are 0.
struct LeadingDigit {
    int power = 0;
    unsigned digit = 0;

    LeadingDigit() = default;
    explicit LeadingDigit(Number number) {
        if (number.digits == 0) return;
        power = (digits_in(number.magnitude()) - 1 - number.scale) >> 2;
        const int place = number.scale + 4 * power;
        digit = static_cast<unsigned>(place >= 0 ? quotient_of(number.magnitude(), ten_to(place))
                                                 : number.magnitude() * ten_to(-place));
    }
};

// Divides with the scale that the server's select_div_scale() chooses. That gives the quotient
// about 16 significant digits, as estimated from the operands' leading digits, and no fewer
// decimals than either operand has.
class Divide {
  public:
    static std::optional<Divide> prepare(const Constants& /*constants*/) { return Divide(); }

    Result<Number> operator()(Number a, Number b) {
        if (b.digits == 0) return kDecline;
        if (b != divisor_) right_ = LeadingDigit(divisor_ = b);
        const LeadingDigit left(a);
        const int power = left.power - right_.power - (left.digit <= right_.digit);
        const int scale = std::max({16 - 4 * power, a.scale, b.scale});
        const int shift = scale - a.scale + b.scale;
        if (scale > kMostShortDigits || shift > kMostShortDigits) return kDecline;
        const Maybe<Magnitude> dividend = short_product(a.magnitude(), ten_to(shift));
        if (!dividend) return kDecline;
        const bool negative = (a.digits < 0) != (b.digits < 0);
        return Number::of(negative,
                          rounded_quotient(negative, *dividend, b.magnitude(), Rounding::kNearest),
                          scale);
    }

  private:
    // The latest divisor and its leading digit. We cache them because the divisor is usually a
    // constant.
    Number divisor_;
    LeadingDigit right_;
};

Result<Number> whole_quotient(Number a, Number b) {
    if (b.digits == 0 || !align_scales(a, b)) return kDecline;
    return Number::of((a.digits < 0) != (b.digits < 0), quotient_of(a.magnitude(), b.magnitude()),
                      0);
}

Result<Number> modulo(Number a, Number b) {
    if (b.digits == 0 || !align_scales(a, b)) return kDecline;
    return Number::of(a.digits < 0,
                      a.magnitude() - quotient_of(a.magnitude(), b.magnitude()) * b.magnitude(),
                      a.scale);
}

template <Rounding kRounding>
Maybe<Number> round_to(Number a, int32 scale) {
    return with_scale(a, scale, kRounding);
}

template <Rounding kRounding>
Maybe<Number> round_to_whole(Number a) {
    return with_scale(a, 0, kRounding);
}

// Casts to numeric(precision, scale). `modifier` is the typmod: once VARHDRSZ is subtracted, its
// upper 16 bits hold the precision, and its lower 11 bits the scale in two's complement. We read a
// negative scale, as in numeric(5, -2), as a number above 1,000, which with_scale() declines.
Result<Number> fit_to_modifier(Number a, int32 modifier) {
    if (modifier < VARHDRSZ) return a;
    const Maybe<Number> rounded = with_scale(a, (modifier - VARHDRSZ) & 0xFFFF);
    if (!rounded || digits_in(rounded->magnitude()) > (modifier - VARHDRSZ) >> 16) return kDecline;
    return rounded;
}

constexpr Form kForms[] = {
    form<add>(F_NUMERIC_ADD),
    form<subtract>(F_NUMERIC_SUB),
    form<multiply>(F_NUMERIC_MUL),
    form<Divide>(F_NUMERIC_DIV),
    form<whole_quotient>(F_DIV),
    form<modulo>(F_NUMERIC_MOD),
    form<modulo>(F_MOD_NUMERIC_NUMERIC),
    form<negate>(F_NUMERIC_UMINUS),
    form<absolute>(F_NUMERIC_ABS),
    form<absolute>(F_ABS_NUMERIC),
    form<round_to<Rounding::kNearest>>(F_ROUND_NUMERIC_INT4),
    form<round_to<Rounding::kTowardsZero>>(F_TRUNC_NUMERIC_INT4),
    form<round_to_whole<Rounding::kDown>>(F_FLOOR_NUMERIC),
    form<round_to_whole<Rounding::kUp>>(F_CEIL_NUMERIC),
    form<round_to_whole<Rounding::kUp>>(F_CEILING_NUMERIC),
    form<fit_to_modifier>(F_NUMERIC_NUMERIC_INT4),
};

}  // namespace

std::span<const Form> numeric_forms() {
    return kForms;
}

}  // namespace multiselect
