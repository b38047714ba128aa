#include "pg/batch/expressions/time_buckets.h"

#include "pg/batch/versions.h"

extern "C" {
#include <catalog/pg_type.h>
#include <nodes/nodeFuncs.h>
#include <parser/scansup.h>
#include <utils/builtins.h>
#include <utils/fmgroids.h>
}

namespace multiselect {
namespace {

// About 1700 to 2300. Further out, a neighbouring input might be out of range where this one is
// not.
constexpr Timestamp kFurthest = 300 * 365 * USECS_PER_DAY;

constexpr pg_time_t kSecondsBefore2000 =
    (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE) * pg_time_t{SECS_PER_DAY};

int64 remainder_of(int64 dividend, int64 divisor) {
    const int64 remainder = dividend % divisor;
    return remainder < 0 ? remainder + divisor : remainder;
}

char* lower_case(Datum name) {
    const text* plain = DatumGetTextPP(name);
    return downcase_truncate_identifier(VARDATA_ANY(plain),
                                        static_cast<int>(VARSIZE_ANY_EXHDR(plain)), false);
}

// The length of a unit of date_trunc, but a day for all longer ones; 0 for any other.
int64 step_of(Datum unit) {
    int code = 0;
    if (DecodeUnits(0, lower_case(unit), &code) != UNITS) return 0;
    switch (code) {
        case DTK_MILLISEC:
            return 1000;
        case DTK_SECOND:
            return USECS_PER_SEC;
        case DTK_MINUTE:
            return USECS_PER_MINUTE;
        case DTK_HOUR:
            return USECS_PER_HOUR;
        case DTK_DAY:
        case DTK_WEEK:
        case DTK_MONTH:
        case DTK_QUARTER:
        case DTK_YEAR:
        case DTK_DECADE:
        case DTK_CENTURY:
        case DTK_MILLENNIUM:
            return USECS_PER_DAY;
        default:
            return 0;
    }
}

struct Zone {
    const pg_tz* rules = nullptr;
    int offset = 0;
};

// As the server does, try an abbreviation first. One whose meaning has changed over time is left to
// it.
std::optional<Zone> zone_named(Datum name) {
    Zone zone;
    const int type = decode_zone_abbreviation(lower_case(name), &zone.offset);
    if (type == TZ || type == DTZ) return zone;
    if (type == UNKNOWN_FIELD) zone.rules = pg_tzset(TextDatumGetCString(name));
    return zone.rules != nullptr ? std::optional(zone) : std::nullopt;
}

}  // namespace

BoundFunction* TimeBuckets::bind(Evaluator& evaluator, Expr* expression) {
    constexpr Oid kFunctions[] = {F_DATE_TIMESTAMP,
                                  F_DATE_TIMESTAMPTZ,
                                  F_DATE_TRUNC_TEXT_TIMESTAMP,
                                  F_DATE_TRUNC_TEXT_TIMESTAMPTZ,
                                  F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT,
                                  F_TIMEZONE_TEXT_TIMESTAMPTZ};
    if (!IsA(expression, FuncExpr) ||
        std::ranges::count(kFunctions, castNode(FuncExpr, expression)->funcid) == 0)
        return nullptr;
    BoundFunction* function = BoundFunction::bind(evaluator, expression);
    if (function == nullptr) return nullptr;
    return exprType(reinterpret_cast<Node*>(function->varying_argument())) != TEXTOID ? function
                                                                                      : nullptr;
}

void TimeBucketStep::run(Rows rows) {
    if (!function_.prepare()) {
        for (const Row row : rows) result.nulls[row] = true;
        return;
    }
    TimeBuckets* buckets = buckets_.get(evaluator_.memory(), function_.version(),
                                        [&] { return TimeBuckets::create(function_); });
    const Column time = time_.result;
    in_context(evaluator_.row_context(), [&] {
        if (buckets != nullptr) return buckets->compute(rows, time, result);
        for (const Row row : rows)
            result.set(row, time.nulls[row] ? NullableDatum{0, true} : function_(time.values[row]));
    });
    evaluator_.forget_row();
}

TimeBuckets* TimeBuckets::create(const BoundFunction& function) {
    std::optional<Zone> zone = Zone{};
    int64 step = USECS_PER_DAY;
    switch (function.oid()) {
        case F_DATE_TIMESTAMP:
            break;
        case F_DATE_TIMESTAMPTZ:
            zone = Zone{session_timezone};
            break;
        case F_DATE_TRUNC_TEXT_TIMESTAMP:
            step = step_of(function.constant(0));
            break;
        case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
            step = step_of(function.constant(0));
            zone = Zone{session_timezone};
            break;
        case F_DATE_TRUNC_TEXT_TIMESTAMPTZ_TEXT:
            step = step_of(function.constant(0));
            zone = zone_named(function.constant(2));
            break;
        case F_TIMEZONE_TEXT_TIMESTAMPTZ:
            zone = zone_named(function.constant(0));
            break;
        default:
            return nullptr;
    }
    if (step == 0 || !zone) return nullptr;
    const Rule rule = function.oid() == F_TIMEZONE_TEXT_TIMESTAMPTZ ? Rule::kShift
                      : step == USECS_PER_DAY                       ? Rule::kConstant
                                                                    : Rule::kSteps;
    return make<TimeBuckets>(CurrentMemoryContext, function, rule, step, zone->rules, zone->offset);
}

inline int64 TimeBuckets::apply(const Span& span, Timestamp time) const {
    if (rule_ == Rule::kConstant) return span.value;
    return rule_ == Rule::kShift ? time + span.value
                                 : time - remainder_of(time - span.value, step_);
}

void TimeBuckets::compute(Rows rows, Column input, Column output) {
    rows_ += rows.size();
    for (const Row row : rows) {
        output.nulls[row] = input.nulls[row];
        if (input.nulls[row]) continue;
        const Timestamp time = DatumGetInt64(input.values[row]);
        if (!latest_.has(time) && !cells_.empty()) {
            const Cell& cell = cell_of(time);
            latest_ = cell[cell[1].has(time) + size_t{2} * cell[2].has(time) * !cell[1].has(time)];
        }
        output.values[row] = Int64GetDatum(latest_.has(time) ? apply(latest_, time) : learn(time));
    }
}

int64 TimeBuckets::learn(Timestamp time) {
    // First, so that an error is the function's own.
    const int64 result = ask(time);
    // Learning takes three calls, which does not pay where few rows share a day.
    if (time < -kFurthest || time > kFurthest || misses_ > 4 + rows_ / 8) return result;
    ++misses_;
    if (misses_ > std::max<size_t>(2, cells_.size()) && cells_.size() < tuning::kMostTimeCells)
        grow();
    const std::optional<Span> span = find_span(time, result);
    if (!span) return result;
    latest_ = *span;
    if (!cells_.empty()) {
        Cell& cell = cell_of(time);
        cell = {*span, cell[0], cell[1]};
    }
    return result;
}

// The part of the local day in which the offset is the one at `time`.
std::optional<TimeBuckets::Span> TimeBuckets::find_span(Timestamp time, int64 result) const {
    Span span{PG_INT64_MIN, PG_INT64_MAX, rule_ == Rule::kShift ? result - time : result};
    long offset = offset_;
    pg_time_t from = (time - remainder_of(time, USECS_PER_SEC)) / USECS_PER_SEC +
                     kSecondsBefore2000 - SECS_PER_DAY;
    while (zone_ != nullptr) {
        pg_time_t change = 0;
        long next_offset = 0;
        int is_summer = 0;
        const int found = pg_next_dst_boundary(&from, &offset, &is_summer, &change, &next_offset,
                                               &is_summer, zone_);
        if (found < 0 || (found > 0 && change <= from)) return std::nullopt;
        if (found == 0) break;
        const Timestamp changed = (change - kSecondsBefore2000) * USECS_PER_SEC;
        (changed > time ? span.end : span.begin) = changed;
        if (changed > time) break;
        from = change;
    }
    const Timestamp midnight = time - remainder_of(time + offset * USECS_PER_SEC, USECS_PER_DAY);
    span.begin = std::max(span.begin, midnight);
    span.end = std::min(span.end, midnight + USECS_PER_DAY);

    // If we have read the zone otherwise than the function does, this shows at an end.
    for (const Timestamp end : {span.begin, span.end - 1}) {
        if (apply(span, end) != ask(end)) return std::nullopt;
    }
    return span;
}

// What was known is learned again, which a fourfold size pays for.
void TimeBuckets::grow() {
    if (!cells_.empty()) pfree(cells_.data());
    cells_ = make_array<Cell>(std::max<size_t>(16, 4 * cells_.size()), context_);
    std::ranges::fill(cells_, Cell{});
}

}  // namespace multiselect
