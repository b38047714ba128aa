// Fast forms (form.h) for casts to the number types: from other number types, from text and from
// jsonb. A function that returns nullopt declines the row.
#include <charconv>

#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/forms/numeric_scaling.h"

namespace multiselect {
namespace {

// --- Between numbers

template <class To>
Maybe<To> if_fits(auto number) {
    if (number < std::numeric_limits<To>::min() || number > std::numeric_limits<To>::max())
        return std::nullopt;
    return static_cast<To>(number);
}

// Returns the Float nearest to `number`. The server converts through strtod, which rounds only
// once, so we must not round any intermediate result either.
template <class Float>
Maybe<Float> nearest_float(ShortNumeric number) {
    static constexpr auto kExactPowers = [] {
        std::array<Float, std::is_same_v<Float, float8> ? 23 : 11> powers{};
        for (size_t i = 0; i < powers.size(); ++i) powers[i] = static_cast<Float>(kPowersOfTen[i]);
        return powers;
    }();
    const Magnitude magnitude = number.magnitude();
    if (magnitude >> std::numeric_limits<Float>::digits == 0 &&
        number.scale < std::ssize(kExactPowers))
        return static_cast<Float>(static_cast<int64>(number.digits)) /
               kExactPowers[static_cast<size_t>(number.scale)];

    // 10^scale is 5^scale * 2^scale, and only the division by 5^scale can be inexact. We compute
    // that quotient to about 62 bits, and set its lowest bit if anything was left over. Converting
    // it to Float then rounds as the exact quotient would.
    constexpr int kMostFivesInWord = 27;
    if (number.scale > kMostFivesInWord) return std::nullopt;
    const Magnitude fives = ten_to(number.scale) >> number.scale;
    const int shift = bits_in(fives) + 62 - bits_in(magnitude);
    const Magnitude dividend = shift >= 0 ? magnitude << shift : magnitude >> -shift;
    const Magnitude quotient = dividend / fives;
    const bool inexact =
        quotient * fives != dividend || (shift < 0 && dividend << -shift != magnitude);
    const auto bits = static_cast<int64>(quotient) | static_cast<int64>(inexact);
    const auto power_of_two =
        std::bit_cast<float8>(static_cast<uint64>(1023 - shift - number.scale) << 52);
    return static_cast<Float>(static_cast<Float>(number.digits < 0 ? -bits : bits) * power_of_two);
}

// Parses an optional minus sign and then digits, with at most one decimal point after the first
// digit. Returns nullopt for any other syntax, and for too many digits.
Maybe<ShortNumeric> parse_decimal(std::string_view text) {
    const bool negative = text.starts_with('-');
    text.remove_prefix(negative);
    const size_t point = text.find('.');
    if (text.empty() || text.size() > kMostShortDigits || point == 0) return std::nullopt;
    Magnitude magnitude = 0;
    for (size_t i = 0; i < text.size(); ++i) {
        if (i == point) continue;
        if (text[i] < '0' || text[i] > '9') return std::nullopt;
        magnitude = 10 * magnitude + static_cast<unsigned>(text[i] - '0');
    }
    // A cast of '-0' to a float type keeps the sign, which a ShortNumeric cannot represent.
    if (negative && magnitude == 0) return std::nullopt;
    return ShortNumeric::of(
        negative, magnitude,
        point == std::string_view::npos ? 0 : static_cast<int>(text.size() - point - 1));
}

// Casts a float to numeric. The server does so by printing the float with as many significant
// digits as its type guarantees (6 for real, 15 for float8), without trailing zeros.
template <class Float>
Maybe<ShortNumeric> float_to_numeric(Float number) {
    if (number == 0) return ShortNumeric{};
    if (!std::isnormal(number)) return std::nullopt;
    std::array<char, 32> text{};
    const char* end =
        std::to_chars(text.data(), text.data() + text.size(), number, std::chars_format::scientific,
                      std::numeric_limits<Float>::digits10 - 1)
            .ptr;
    const std::string_view printed(text.data(), end);
    const size_t mark = printed.find('e');
    int exponent = 0;
    std::from_chars(&printed[mark + 1 + (printed[mark + 1] == '+')], end, exponent);
    const ShortNumeric digits =
        *parse_decimal(printed.substr(0, printed.find_last_not_of('0', mark - 1) + 1));
    const int scale = digits.scale - exponent;
    if (std::abs(scale) > kMostShortDigits) return std::nullopt;
    if (scale >= 0) return ShortNumeric{digits.digits, scale};
    const Maybe<Magnitude> whole = short_product(digits.magnitude(), ten_to(-scale));
    return whole ? Maybe(ShortNumeric::of(number < 0, *whole, 0)) : std::nullopt;
}

template <class To, class From>
Maybe<To> convert(From number) {
    if constexpr (std::is_same_v<To, From>) {
        return number;
    } else if constexpr (std::is_same_v<From, ShortNumeric> && std::is_floating_point_v<To>) {
        return nearest_float<To>(number);
    } else if constexpr (std::is_same_v<From, ShortNumeric>) {
        return if_fits<To>(with_scale(number, 0)->digits);
    } else if constexpr (std::is_same_v<To, ShortNumeric> && std::is_floating_point_v<From>) {
        return float_to_numeric(number);
    } else if constexpr (std::is_same_v<To, ShortNumeric>) {
        return ShortNumeric{number, 0};
    } else if constexpr (std::is_integral_v<To> && std::is_floating_point_v<From>) {
        if (!(std::fabs(number) < 0x1p62)) return std::nullopt;
        return if_fits<To>(static_cast<int64>(std::rint(number)));
    } else if constexpr (std::is_integral_v<To>) {
        return if_fits<To>(int64{number});
    } else {
        const auto result = static_cast<To>(number);
        const bool is_lost =
            std::is_floating_point_v<From> && !std::isnormal(result) && number != 0;
        return is_lost ? std::nullopt : Maybe(result);
    }
}

// --- From text and jsonb

template <class To>
Maybe<To> parse(NumberText text) {
    const Maybe<ShortNumeric> number = text.number ? text.number : parse_decimal(text.text);
    if (!number) return std::nullopt;
    // The integer types accept no decimal point, not even in '1.'.
    if (std::is_integral_v<To> && (number->scale > 0 || text.text.ends_with('.')))
        return std::nullopt;
    return convert<To>(*number);
}

template <class To>
Maybe<To> from_json(Json json) {
    const Maybe<ShortNumeric> number = number_in(json);
    return number ? convert<To>(*number) : std::nullopt;
}

Result<bool> boolean_from_json(Json json) {
    if (json.type != JENTRY_ISBOOL_TRUE && json.type != JENTRY_ISBOOL_FALSE) return kDecline;
    return json.type == JENTRY_ISBOOL_TRUE;
}

// A cast from text has no function of its own, so its form is listed under the target type's input
// function, such as F_INT4IN. Compiler::cast_of_text looks it up there.
constexpr Form kForms[] = {
    form<convert<int16, int32>>(F_INT2_INT4),
    form<convert<int16, int64>>(F_INT2_INT8),
    form<convert<int16, float4>>(F_INT2_FLOAT4),
    form<convert<int16, float8>>(F_INT2_FLOAT8),
    form<convert<int16, ShortNumeric>>(F_INT2_NUMERIC),
    form<parse<int16>>(F_INT2IN),
    form<from_json<int16>>(F_INT2_JSONB),
    form<convert<int32, int16>>(F_INT4_INT2),
    form<convert<int32, int64>>(F_INT4_INT8),
    form<convert<int32, float4>>(F_INT4_FLOAT4),
    form<convert<int32, float8>>(F_INT4_FLOAT8),
    form<convert<int32, ShortNumeric>>(F_INT4_NUMERIC),
    form<parse<int32>>(F_INT4IN),
    form<from_json<int32>>(F_INT4_JSONB),
    form<convert<int64, int16>>(F_INT8_INT2),
    form<convert<int64, int32>>(F_INT8_INT4),
    form<convert<int64, float4>>(F_INT8_FLOAT4),
    form<convert<int64, float8>>(F_INT8_FLOAT8),
    form<convert<int64, ShortNumeric>>(F_INT8_NUMERIC),
    form<parse<int64>>(F_INT8IN),
    form<from_json<int64>>(F_INT8_JSONB),
    form<convert<float4, int16>>(F_FLOAT4_INT2),
    form<convert<float4, int32>>(F_FLOAT4_INT4),
    form<convert<float4, int64>>(F_FLOAT4_INT8),
    form<convert<float4, float8>>(F_FLOAT4_FLOAT8),
    form<convert<float4, ShortNumeric>>(F_FLOAT4_NUMERIC),
    form<parse<float4>>(F_FLOAT4IN),
    form<from_json<float4>>(F_FLOAT4_JSONB),
    form<convert<float8, int16>>(F_FLOAT8_INT2),
    form<convert<float8, int32>>(F_FLOAT8_INT4),
    form<convert<float8, int64>>(F_FLOAT8_INT8),
    form<convert<float8, float4>>(F_FLOAT8_FLOAT4),
    form<convert<float8, ShortNumeric>>(F_FLOAT8_NUMERIC),
    form<parse<float8>>(F_FLOAT8IN),
    form<from_json<float8>>(F_FLOAT8_JSONB),
    form<convert<ShortNumeric, int16>>(F_NUMERIC_INT2),
    form<convert<ShortNumeric, int32>>(F_NUMERIC_INT4),
    form<convert<ShortNumeric, int64>>(F_NUMERIC_INT8),
    form<convert<ShortNumeric, float4>>(F_NUMERIC_FLOAT4),
    form<convert<ShortNumeric, float8>>(F_NUMERIC_FLOAT8),
    form<parse<ShortNumeric>>(F_NUMERIC_IN),
    form<from_json<ShortNumeric>>(F_NUMERIC_JSONB),
    form<convert<int32, bool>>(F_INT4_BOOL),
    form<boolean_from_json>(F_BOOL_JSONB),
};

}  // namespace

std::span<const Form> conversion_forms() {
    return kForms;
}

}  // namespace multiselect
