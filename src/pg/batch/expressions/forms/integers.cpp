// Fast forms (form.h) for arithmetic on smallint, integer and bigint.
#include "pg/batch/expressions/forms/form.h"

namespace multiselect {
namespace {

template <class A, class B>
using Wider = std::conditional_t<sizeof(A) >= sizeof(B), A, B>;

template <class A, class B>
Result<Wider<A, B>> add(A a, B b) {
    Wider<A, B> sum = 0;
    if (__builtin_add_overflow(a, b, &sum)) return kDecline;
    return sum;
}

template <class A, class B>
Result<Wider<A, B>> subtract(A a, B b) {
    Wider<A, B> difference = 0;
    if (__builtin_sub_overflow(a, b, &difference)) return kDecline;
    return difference;
}

template <class A, class B>
Result<Wider<A, B>> multiply(A a, B b) {
    Wider<A, B> product = 0;
    if (__builtin_mul_overflow(a, b, &product)) return kDecline;
    return product;
}

template <class A, class B>
Result<Wider<A, B>> divide(A a, B b) {
    if (b == 0 || b == -1) return kDecline;
    return static_cast<Wider<A, B>>(a / b);
}

template <class T>
Result<T> modulo(T a, T b) {
    if (b == 0 || b == -1) return kDecline;
    return static_cast<T>(a % b);
}

template <class T>
Result<T> negate(T a) {
    return subtract(T{0}, a);
}

template <class T>
Result<T> absolute(T a) {
    return a < 0 ? negate(a) : a;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types.
#define ARITHMETIC(NAME, A, B)                                         \
    form<add<A, B>>(F_##NAME##PL), form<subtract<A, B>>(F_##NAME##MI), \
        form<multiply<A, B>>(F_##NAME##MUL), form<divide<A, B>>(F_##NAME##DIV)

#define OF_ONE_TYPE(NAME, T)                                                \
    form<modulo<T>>(F_##NAME##MOD), form<modulo<T>>(F_MOD_##NAME##_##NAME), \
        form<negate<T>>(F_##NAME##UM), form<absolute<T>>(F_##NAME##ABS),    \
        form<absolute<T>>(F_ABS_##NAME)
// NOLINTEND(bugprone-macro-parentheses)

constexpr Form kForms[] = {
    ARITHMETIC(INT2, int16, int16),  ARITHMETIC(INT24, int16, int32),
    ARITHMETIC(INT28, int16, int64), ARITHMETIC(INT42, int32, int16),
    ARITHMETIC(INT4, int32, int32),  ARITHMETIC(INT48, int32, int64),
    ARITHMETIC(INT82, int64, int16), ARITHMETIC(INT84, int64, int32),
    ARITHMETIC(INT8, int64, int64),  OF_ONE_TYPE(INT2, int16),
    OF_ONE_TYPE(INT4, int32),        OF_ONE_TYPE(INT8, int64),
};

}  // namespace

std::span<const Form> integer_forms() {
    return kForms;
}

}  // namespace multiselect
