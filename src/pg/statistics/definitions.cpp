#include "pg/statistics/definitions.h"

#include "pg/values/short_numeric.h"

extern "C" {
#include <utils/builtins.h>
}

namespace multiselect {
namespace {

Rank clamped(int128 rank, Rank n) {
    return static_cast<Rank>(std::clamp<int128>(rank, 1, n));
}

Position at(int128 rank, Rank n) {
    return {clamped(rank, n), clamped(rank, n)};
}

Position between(int128 low, int128 high, const Way& way, Rank n) {
    return {clamped(low, n), clamped(high, n), way};
}

// A fraction with more may be what is left of a third.
constexpr int kMostTrustedDigits = 9;

constexpr Way kMidway = {0.5, {5, 1}};

// Definitions 4 to 9 differ only in the offset m of the place n * fraction + m.
template <int kParts, int kExtraFactor, int kOffset>
Position interpolated(double fraction, Rank n) {
    const Place place(fraction, int128{n} * kParts + kExtraFactor, kOffset, kParts);
    return between(place.whole, place.ceiling(), place.way, n);
}

Position averaged_inverted_cdf(double fraction, Rank n) {
    const Place place(fraction, n);
    return between(place.ceiling(), place.whole + 1, kMidway, n);
}

Position closest_observation(double fraction, Rank n) {
    const Place place(fraction, int128{n} * 2, -1, 2);
    return at(place.whole + !(place.is_whole() && place.whole % 2 == 0), n);
}

// The other four go by an index from 0.

Position lower(double fraction, Rank n) {
    return at(Place(fraction, n - 1).whole + 1, n);
}

Position higher(double fraction, Rank n) {
    return at(Place(fraction, n - 1).ceiling() + 1, n);
}

Position midpoint(double fraction, Rank n) {
    const Place index(fraction, n - 1);
    return between(index.whole + 1, index.ceiling() + 1, kMidway, n);
}

Position nearest(double fraction, Rank n) {
    const Place halves(fraction, int128{n - 1} * 2);
    const int128 above = (halves.whole + 1) / 2;
    const bool is_tie = halves.is_whole() && halves.whole % 2 != 0;
    return at(above - (is_tie && above % 2 != 0) + 1, n);
}

// A request has the position in this list, plus one.
constexpr Definition kDefinitions[] = {
    {"inverted_cdf", false, nullptr},
    {"closest_observation", false, closest_observation},
    {"lower", false, lower},
    {"higher", false, higher},
    {"nearest", false, nearest},
    {"averaged_inverted_cdf", true, averaged_inverted_cdf},
    {"interpolated_inverted_cdf", true, interpolated<1, 0, 0>},
    {"hazen", true, interpolated<2, 0, 1>},
    {"weibull", true, interpolated<1, 1, 0>},
    {"linear", true, nullptr},
    {"median_unbiased", true, interpolated<3, 1, 1>},
    {"normal_unbiased", true, interpolated<8, 2, 3>},
    {"midpoint", true, midpoint},
};

const char* names_of(bool interpolates) {
    StringInfo names = makeStringInfo();
    for (const Definition& definition : kDefinitions) {
        if (definition.interpolates == interpolates)
            appendStringInfo(names, "%s%s", names->len > 0 ? ", " : "", definition.name);
    }
    return names->data;
}

const char* aggregate_name(bool interpolates) {
    return interpolates ? "quantile_cont" : "quantile_disc";
}

}  // namespace

Place::Place(double fraction, int128 factor, int offset, int parts) {
    auto [digits, scale] = shortest_decimal(fraction);
    uint128 product = digits * static_cast<uint128>(factor);  // of at most 57 and 67 bits
    // A smaller fraction puts every definition at or next to the first value, so only its sign
    // matters.
    if (scale > kLargestScale) product = std::min<uint128>(product, 1);
    scale = std::min(scale, kLargestScale);

    const auto one = static_cast<int128>(ten_to(scale));
    const int128 unit = one * parts;
    const int128 numerator = static_cast<int128>(product) + one * offset;
    whole = numerator / unit - (numerator % unit < 0);
    const int128 rest = numerator - whole * unit;

    const auto share = [&](int128 part) {
        return static_cast<double>(static_cast<long double>(part) / static_cast<long double>(unit));
    };
    const bool rounds_up = unit - rest < rest;
    const double distance = share(rounds_up ? unit - rest : rest);
    const double doubt =
        digits < ten_to(kMostTrustedDigits)
            ? 0
            : 4 * std::numeric_limits<double>::epsilon() * static_cast<double>(whole + rounds_up);
    if (distance <= doubt) {
        whole += rounds_up;
    } else {
        way = {share(rest), {static_cast<uint128>(rest), scale}, parts};
    }
}

uint32 method_named(Datum name) {
    const char* wanted = TextDatumGetCString(name);
    for (uint32 i = 0; i < std::size(kDefinitions); ++i) {
        if (pg_strcasecmp(wanted, kDefinitions[i].name) == 0) return i + 1;
    }
    ereport(
        ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("quantile method \"%s\" does not exist", wanted),
        errhint("quantile_disc has %s. quantile_cont has %s.", names_of(false), names_of(true)));
    pg_unreachable();
}

const Definition& definition_of(uint32 method) {
    if (method == 0 || method > std::size(kDefinitions))
        elog(ERROR, "unknown quantile method %u", method);
    return kDefinitions[method - 1];
}

void check_method(uint32 method, bool interpolates) {
    if (method == 0 || definition_of(method).interpolates == interpolates) return;
    ereport(
        ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
        errmsg("method \"%s\" does not belong to %s", definition_of(method).name,
               aggregate_name(interpolates)),
        errhint("Use %s, or one of %s.", aggregate_name(!interpolates), names_of(interpolates)));
}

}  // namespace multiselect
