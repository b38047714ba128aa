// What the generators of nested expressions share: a term, what is known of it, and how to get one.
#pragma once

#include <cmath>

#include "server/server_test.h"

namespace support {

// Use it for text that takes several throws: braces are evaluated in order, and `+` is not.
inline std::string concat(std::initializer_list<std::string> parts) {
    std::string text;
    for (const std::string& part : parts) text += part;
    return text;
}

enum class Type {
    kInteger,
    kFloat,
    kNumeric,
    kTimestampTz,
    kTimestamp,
    kDate,
    kInterval,
    kText,
    kUuid,
    kBoolean
};

// The form of a term whose equal values may print differently: -0, 1.50, or 24 hours.
constexpr int kLoose = -1;

struct Term {
    std::string text;  // needs no parentheses
    double bound = 0;  // on the magnitude of its finite values; in seconds for times and intervals
    int form = 0;      // equal values of one form are identical; for a numeric, the scale
    bool is_finite = true;
    int bytes = 4;  // of an integer, at least
};

// A term that gives the value of either.
inline Term either(std::string text, const Term& a, const Term& b) {
    return {std::move(text), std::max(a.bound, b.bound), a.form == b.form ? a.form : kLoose,
            a.is_finite && b.is_finite, std::max(a.bytes, b.bytes)};
}

// Replaces {1} and {2}.
inline std::string fill(const std::string& pattern, const Term& first, const Term& second = {}) {
    return with(with(pattern, "{1}", first.text), "{2}", second.text);
}

// A term with the properties of `term`.
inline Term wrapped(const std::string& pattern, Term term) {
    term.text = fill(pattern, term);
    return term;
}

template <class T>
T pick(Dice& dice, std::initializer_list<T> choices) {
    return choices.begin()[dice.below(choices.size())];
}

// No term raises an error for any row, wherever the plan evaluates it.
class TermGenerator {
  public:
    virtual ~TermGenerator() = default;

    // Always with a column, or an aggregate of it could belong to an outer query.
    virtual Term term(Type type, int depth) = 0;
    // A term, a constant or a parameter.
    virtual Term operand(Type type, int depth) = 0;
};

}  // namespace support
