// Fast forms (form.h) for arithmetic on real and float8. The server raises errors for overflow and
// underflow. So a form declines the row if its result is not finite, or if a product or quotient of
// nonzero numbers comes out as zero.
#include "pg/batch/expressions/forms/form.h"

namespace multiselect {
namespace {

template <class T>
Result<T> if_finite(T result) {
    if (!std::isfinite(result)) return kDecline;
    return result;
}

template <class A, class B, class T = std::common_type_t<A, B>>
Result<T> add(A a, B b) {
    return if_finite<T>(T{a} + T{b});
}

template <class A, class B, class T = std::common_type_t<A, B>>
Result<T> subtract(A a, B b) {
    return if_finite<T>(T{a} - T{b});
}

template <class A, class B, class T = std::common_type_t<A, B>>
Result<T> multiply(A a, B b) {
    const T product = T{a} * T{b};
    if (product == 0 && a != 0 && b != 0) return kDecline;
    return if_finite(product);
}

template <class A, class B, class T = std::common_type_t<A, B>>
Result<T> divide(A a, B b) {
    if (b == 0) return kDecline;
    const T quotient = T{a} / T{b};
    if (quotient == 0 && a != 0) return kDecline;
    return if_finite(quotient);
}

template <class T>
T negate(T a) {
    return -a;
}

template <class T>
T absolute(T a) {
    return std::fabs(a);
}

Result<float8> round_down(float8 a) {
    return if_finite(std::floor(a));
}

Result<float8> round_up(float8 a) {
    return if_finite(std::ceil(a));
}

Result<float8> round_to_even(float8 a) {
    return if_finite(std::rint(a));
}

Result<float8> round_to_zero(float8 a) {
    return if_finite(std::trunc(a));
}

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define ARITHMETIC(NAME, A, B)                                         \
    form<add<A, B>>(F_##NAME##PL), form<subtract<A, B>>(F_##NAME##MI), \
        form<multiply<A, B>>(F_##NAME##MUL), form<divide<A, B>>(F_##NAME##DIV)
// NOLINTEND(bugprone-macro-parentheses)

constexpr Form kForms[] = {
    ARITHMETIC(FLOAT4, float4, float4),  ARITHMETIC(FLOAT48, float4, float8),
    ARITHMETIC(FLOAT84, float8, float4), ARITHMETIC(FLOAT8, float8, float8),
    form<negate<float4>>(F_FLOAT4UM),    form<negate<float8>>(F_FLOAT8UM),
    form<absolute<float4>>(F_FLOAT4ABS), form<absolute<float4>>(F_ABS_FLOAT4),
    form<absolute<float8>>(F_FLOAT8ABS), form<absolute<float8>>(F_ABS_FLOAT8),
    form<round_down>(F_FLOOR_FLOAT8),    form<round_up>(F_CEIL_FLOAT8),
    form<round_up>(F_CEILING_FLOAT8),    form<round_to_even>(F_ROUND_FLOAT8),
    form<round_to_zero>(F_TRUNC_FLOAT8),
};

}  // namespace

std::span<const Form> float_forms() {
    return kForms;
}

}  // namespace multiselect
