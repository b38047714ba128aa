#include "pg/values/short_numeric.h"

namespace multiselect {

Datum write_numeric(ShortNumeric number, void* memory) {
    using Stored = StoredNumeric;
    // From the last to the first. The last is padded with zeros to four decimals.
    std::array<uint16, 11> digits{};
    size_t count = 0;
    Magnitude rest = number.magnitude();
    const auto take = [&](unsigned base) {
        const Magnitude higher = quotient_of(rest, base);
        digits[count++] =
            static_cast<uint16>(static_cast<unsigned>(rest - higher * base) * (10000 / base));
        rest = higher;
    };
    if (number.scale % 4 != 0 && rest != 0) take(static_cast<unsigned>(ten_to(number.scale % 4)));
    while (rest != 0) take(10000);

    const int power = count == 0 ? 0 : static_cast<int>(count) - 1 - (number.scale + 3) / 4;
    auto* next = reinterpret_cast<uint16*>(VARDATA(memory));
    *next++ =
        static_cast<uint16>(Stored::kShortForm | (number.digits < 0 ? Stored::kNegative : 0) |
                            number.scale << Stored::kScaleShift | (power & Stored::kPowerMask));
    size_t last = 0;
    while (last < count && digits[last] == 0) ++last;
    while (count > last) *next++ = digits[--count];
    SET_VARSIZE(memory,
                static_cast<uint32>(reinterpret_cast<char*>(next) - static_cast<char*>(memory)));
    return PointerGetDatum(memory);
}

NumericEssence essence_of_numeric(std::string_view stored) {
    using Stored = StoredNumeric;
    // The long form has its sign in the place of the form, and the power in a second word.
    constexpr int kLongNegative = 0x4000;
    const int first = Stored::word_at(stored.data(), 0);
    const int form = first & Stored::kFormMask;
    if (form == Stored::kFormMask) return {first, {}};
    const bool is_short = form == Stored::kShortForm;
    const bool negative = is_short ? (first & Stored::kNegative) != 0 : form == kLongNegative;
    const int power =
        is_short ? Stored::power_in(first) : static_cast<int16>(Stored::word_at(stored.data(), 1));
    const std::string_view digits = stored.substr(is_short ? 2 : 4);
    return {digits.empty() ? 0 : 2 * power + negative, digits};
}

}  // namespace multiselect
