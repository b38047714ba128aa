#include "pg/values/position.h"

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

uint128 power_of_ten(int exponent) {
    uint128 power = 1;
    for (int i = 0; i < std::min(exponent, kLargestScale); ++i) power *= 10;
    return power;
}

}  // namespace multiselect
