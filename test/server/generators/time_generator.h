// Random operations that give a time, a date or an interval.
#pragma once

#include "server/generators/number_generator.h"

namespace support {

class TimeGenerator {
  public:
    TimeGenerator(Dice& dice, TermGenerator& terms)
        : dice_(dice), terms_(terms), leaves_(dice), numbers_(dice, terms) {}

    // `depth` is that of the operands.
    Term operation(Type type, int depth) {
        if (type == Type::kInterval) return interval(depth);
        Term result = type == Type::kDate ? date(depth) : timestamp(type, depth);
        result.form = 0;
        return result;
    }

    Term formatted(int depth) {
        const std::string format =
            dice_.pick({"YYYY-MM-DD", "YYYY-MM-DD", "YYYY-MM", "YYYY-MM-DD HH24", "HH24:MI",
                        "YYYY-MM-DD\"T\"HH24:MI:SS", "IYYY-IW", "Dy", "FMMonth YYYY", "Q",
                        "HH12 AM", "SS.MS", "SSSS", "DD HH24 TZ", "YYYY-MM-DD OF"});
        const Type from = pick(dice_, {Type::kTimestampTz, Type::kTimestamp, Type::kDate});
        return {fill("to_char({1}, '" + format + "')", terms_.term(from, depth))};
    }

  private:
    // Keeps sums of times within the calendar.
    static constexpr double kShiftLimit = 1e10;
    static constexpr double kYear = 3.2e7;

    std::string zone() {
        return dice_.pick({"'UTC'", "'Europe/Berlin'", "'Europe/Berlin'", "'America/St_Johns'",
                           "'Australia/Lord_Howe'", "'EST'", "'+05:45'"});
    }

    static Term moved(const std::string& pattern, Term time, double seconds) {
        time.bound += seconds;
        return wrapped(pattern, time);
    }

    Term small_interval(int depth) {
        const Term span = terms_.operand(Type::kInterval, depth);
        return span.bound <= kShiftLimit ? span : leaves_.constant(Type::kInterval);
    }

    Term timestamp(Type type, int depth) {
        const bool has_zone = type == Type::kTimestampTz;
        const Type other = has_zone ? Type::kTimestamp : Type::kTimestampTz;
        switch (dice_.below(has_zone ? 8 : 6)) {
            case 0:
            case 1: {
                const std::string unit = dice_.pick({"second", "minute", "hour", "hour", "day",
                                                     "week", "month", "quarter", "year"});
                const std::string third = has_zone && dice_.one_in(5) ? ", " + zone() : "";
                return moved("date_trunc('" + unit + "', {1}" + third + ")",
                             terms_.term(type, depth), kYear);
            }
            case 2: {
                const std::string pattern =
                    concat({"date_bin('",
                            dice_.pick({"250 ms", "7 seconds", "15 minutes", "1 day"}), "', {1}, '",
                            dice_.pick({"1900-01-01", "2001-01-01 00:02:30", "2030-01-01"}), "')"});
                return moved(pattern, terms_.term(type, depth), 2 * 86400);
            }
            case 3: {
                const std::string pattern = "({1} AT TIME ZONE " + zone() + ")";
                return moved(pattern, terms_.term(other, depth), 86400);
            }
            case 4:
                return moved(has_zone ? "{1}::timestamptz" : "{1}::timestamp",
                             terms_.term(dice_.one_in(2) ? other : Type::kDate, depth), 86400);
            case 5: {
                const Term span = small_interval(depth);
                const std::string pattern = dice_.pick({"({1} + ", "({1} - "}) + span.text + ")";
                return moved(pattern, terms_.term(type, depth), 1.1 * span.bound);
            }
            case 6:
                return wrapped("to_timestamp({1})", numbers_.epoch_bucket(depth));
            default:
                const Type from = pick(dice_, {Type::kInteger, Type::kFloat, Type::kNumeric});
                return wrapped("to_timestamp({1})", numbers_.tamed(terms_.term(from, depth), 2e9));
        }
    }

    Term date(int depth) {
        if (dice_.one_in(5)) {
            const Term days = numbers_.tamed(terms_.operand(Type::kInteger, depth), 9000);
            return moved("({1} + " + days.text + "::int)", terms_.term(Type::kDate, depth),
                         86400 * days.bound);
        }
        const std::string pattern = dice_.pick({"{1}::date", "{1}::date", "date({1})"});
        const Type from = pick(dice_, {Type::kTimestampTz, Type::kTimestamp});
        return moved(pattern, terms_.term(from, depth), 2 * 86400);
    }

    Term interval(int depth) {
        switch (dice_.below(6)) {
            case 0: {
                const Term a = terms_.term(Type::kInterval, depth);
                const Term b = small_interval(depth);
                return {fill(dice_.pick({"({1} + {2})", "({1} - {2})"}), a, b), a.bound + b.bound,
                        kLoose};
            }
            case 1: {
                const Term a = terms_.term(Type::kInterval, depth);
                return {fill(dice_.pick({"(-{1})", "({1} * 2)", "({1} / 3)", "({1} * p)"}), a),
                        2 * a.bound, kLoose};
            }
            case 2: {
                const Type from = pick(dice_, {Type::kInteger, Type::kFloat});
                const Term a = numbers_.tamed(terms_.term(from, depth), 2e9);
                return {
                    fill(dice_.pick({"({1} * interval '1 ms')", "make_interval(secs => {1})"}), a),
                    a.bound, kLoose};
            }
            default:
                const Type from =
                    pick(dice_, {Type::kTimestampTz, Type::kTimestampTz, Type::kTimestamp});
                const Term a = NumberGenerator::finite_time(terms_.term(from, depth));
                const Term b = NumberGenerator::finite_time(terms_.operand(from, depth));
                return {fill("({1} - {2})", a, b), a.bound + b.bound};
        }
    }

    Dice& dice_;
    TermGenerator& terms_;
    LeafGenerator leaves_;
    NumberGenerator numbers_;
};

}  // namespace support
