#include "pg/batch/expressions/forms/zone.h"

#include "core/support/search.h"
#include "pg/batch/versions.h"

extern "C" {
#include <parser/scansup.h>
#include <utils/builtins.h>
}

namespace multiselect {
namespace {

// An entry in our cache of zones, which lasts as long as the process. The server never frees or
// changes a pg_tz that it has loaded, so the pointer is a safe key. We need not free entries
// either, as each takes less memory than its pg_tz.
struct KnownZone {
    const pg_tz* rules;
    std::span<const Zone::Span> spans;  // empty if the fast forms cannot handle the zone
    const KnownZone* next;
};

const KnownZone* known_zones = nullptr;

std::span<const Zone::Span> list_spans(pg_tz* rules) {
    if (!pg_tz_acceptable(rules)) return {};
    StringInfo spans = makeStringInfo();
    for (TimestampTz begin = -kFastTimeLimit; begin < kFastTimeLimit;) {
        const pg_time_t from = (begin - kUnixEpoch) / USECS_PER_SEC;
        pg_time_t change = 0;
        long unused_offset = 0;
        int unused_flag = 0;
        const int found = pg_next_dst_boundary(&from, &unused_offset, &unused_flag, &change,
                                               &unused_offset, &unused_flag, rules);
        const pg_tm* local = pg_localtime(&from, rules);
        if (found < 0 || (found > 0 && change <= from) || local == nullptr ||
            std::abs(local->tm_gmtoff) > SECS_PER_DAY)
            return {};
        const bool ends = found > 0 && change < (kFastTimeLimit - kUnixEpoch) / USECS_PER_SEC;
        const Zone::Span span{begin, ends ? kUnixEpoch + change * USECS_PER_SEC : kFastTimeLimit,
                              local->tm_gmtoff * USECS_PER_SEC};
        appendBinaryStringInfo(spans, reinterpret_cast<const char*>(&span), sizeof(span));
        begin = span.end;
    }
    const auto size = static_cast<size_t>(spans->len);
    const std::span<Zone::Span> lasting =
        make_array<Zone::Span>(size / sizeof(Zone::Span), TopMemoryContext);
    std::memcpy(lasting.data(), spans->data, size);
    return lasting;
}

}  // namespace

char* lower_case(Datum name) {
    const text* plain = DatumGetTextPP(name);
    return downcase_truncate_identifier(VARDATA_ANY(plain),
                                        static_cast<int>(VARSIZE_ANY_EXHDR(plain)), false);
}

std::optional<Zone> Zone::of(pg_tz* rules) {
    const KnownZone* known = known_zones;
    while (known != nullptr && known->rules != rules) known = known->next;
    if (known == nullptr)
        known = known_zones =
            make<KnownZone>(TopMemoryContext, KnownZone{rules, list_spans(rules), known_zones});
    if (known->spans.empty()) return std::nullopt;
    Zone zone;
    zone.rules_ = rules;
    zone.spans_ = known->spans;
    zone.latest_ = known->spans.front();
    return zone;
}

// Like the server, we try the name as an abbreviation first, and then as a full zone name.
std::optional<Zone> Zone::named(Datum name) {
    int offset = 0;
    const int type = decode_zone_abbreviation(lower_case(name), &offset);
    if (type == TZ || type == DTZ) return Zone(offset * USECS_PER_SEC);
    pg_tz* rules = type == UNKNOWN_FIELD ? pg_tzset(TextDatumGetCString(name)) : nullptr;
    return rules != nullptr ? of(rules) : std::nullopt;
}

Zone::Span Zone::find_span(std::span<const Span> spans, TimestampTz time) {
    return spans[funnel::count_passing(spans, [&](const Span& span) { return span.end <= time; })];
}

TimestampTz Zone::resolve(pg_tz* rules, Timestamp local) {
    pg_tm fields{};
    fsec_t microseconds = 0;
    timestamp2tm(local, nullptr, &fields, &microseconds, nullptr, nullptr);
    return local + DetermineTimeZoneOffset(&fields, rules) * USECS_PER_SEC;
}

}  // namespace multiselect
