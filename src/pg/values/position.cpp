#include "pg/values/position.h"

#include "pg/values/short_numeric.h"

extern "C" {
#include <common/shortest_dec.h>
}

namespace multiselect {

Decimal shortest_decimal(double fraction) {
    std::array<char, DOUBLE_SHORTEST_DECIMAL_LEN> text{};
    double_to_shortest_decimal_buf(fraction, text.data());
    Decimal decimal;
    bool after_point = false;
    const char* next = text.data();
    for (; *next != '\0' && *next != 'e'; ++next) {
        if (*next == '.') {
            after_point = true;
        } else {
            decimal.digits = 10 * decimal.digits + static_cast<unsigned>(*next - '0');
            decimal.scale += after_point;
        }
    }
    if (*next == 'e') decimal.scale -= static_cast<int>(std::strtol(next + 1, nullptr, 10));
    return decimal;
}

Position decimal_position(Point point) {
    const auto [digits, scale] = shortest_decimal(point.fraction);
    const uint128 product = digits * static_cast<uint128>(point.n - 1);  // below 10^36
    const uint128 one = ten_to(std::min(scale, kLargestScale));
    const auto low = static_cast<Rank>(product / one) + 1;
    const uint128 rest = product % one;
    const long double way = scale <= kLargestScale
                                ? static_cast<long double>(rest) / static_cast<long double>(one)
                                : point.fraction * static_cast<long double>(point.n - 1);
    return {low, low + (rest != 0), {static_cast<double>(way), {rest, scale}}};
}

Position float_position(Point point) {
    if (point.n > kMostFloatRanks) return decimal_position(point);
    const double offset = point.fraction * static_cast<double>(point.n - 1);
    return {1 + static_cast<Rank>(std::floor(offset)),
            1 + static_cast<Rank>(std::ceil(offset)),
            {offset - std::floor(offset), {}}};
}

Rank covering_rank(double fraction, Rank n) {
    if (n <= kMostFloatRanks)
        return std::max<Rank>(1, static_cast<Rank>(std::ceil(fraction * static_cast<double>(n))));
    const auto [digits, scale] = shortest_decimal(fraction);
    const uint128 one = ten_to(std::min(scale, kLargestScale));
    return std::max<Rank>(1, static_cast<Rank>((digits * static_cast<uint128>(n) + one - 1) / one));
}

}  // namespace multiselect
