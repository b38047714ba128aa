// Random operations that give an integer, a float or a numeric.
#pragma once

#include "server/generators/leaf_generator.h"

namespace support {

class NumberGenerator {
  public:
    NumberGenerator(Dice& dice, TermGenerator& terms) : dice_(dice), terms_(terms), leaves_(dice) {}

    // `depth` is that of the operands.
    Term operation(Type type, int depth) {
        switch (dice_.below(10)) {
            case 0:
            case 1:
            case 2:
                return arithmetic(type, depth);
            case 3:
                return division(type, depth);
            case 4:
                return function(type, depth);
            case 5:
                return cast(type, depth);
            case 6:
                return json_field(type);
            default:
                return type == Type::kInteger ? integer_of_other(depth) : field(type, depth);
        }
    }

    // Finite, and at most `limit`.
    Term tamed(Term term, double limit) {
        if (term.is_finite && term.bound <= limit) return term;
        const bool clamps = dice_.one_in(2);
        term.text = fill(with(clamps ? "least(greatest({1}, -L), L)"
                                     : "(CASE WHEN {1} BETWEEN -L AND L THEN {1} END)",
                              "L", whole_number(limit)),
                         term);
        return {term.text, limit, clamps && term.form > 0 ? kLoose : term.form, true, term.bytes};
    }

    // The start of a bucket, in seconds since 1970.
    Term epoch_bucket(int depth) {
        const Term time = finite_time(terms_.term(any_time(), depth));
        const std::string pattern = dice_.pick({"(floor(extract(epoch FROM {1}) / W) * W)",
                                                "(floor(date_part('epoch', {1}) / W) * W)",
                                                "(extract(epoch FROM {1})::bigint / W * W)",
                                                "(W * round(extract(epoch FROM {1}) / W))",
                                                "(ceil(extract(epoch FROM {1}) / W.0) * W)"});
        return {fill(with(pattern, "W", dice_.pick({"60", "300", "900", "3600", "86400"})), time),
                time.bound + 86400, contains(pattern, "date_part") ? kLoose : 0};
    }

    static Term finite_time(Term time) {
        if (!time.is_finite) time = wrapped("(CASE WHEN isfinite({1}) THEN {1} END)", time);
        time.is_finite = true;
        return time;
    }

  private:
    static constexpr double kFactorLimit = 2e9;

    static std::string whole_number(double value) {
        const std::string text = std::to_string(value);
        return text.substr(0, text.find('.'));
    }

    Type any_time() {
        return pick(dice_, {Type::kTimestampTz, Type::kTimestampTz, Type::kTimestamp, Type::kDate});
    }

    // One that the server converts to `type` by itself.
    Type narrower(Type type) {
        if (type == Type::kInteger || !dice_.one_in(3)) return type;
        return type == Type::kFloat && dice_.one_in(2) ? Type::kNumeric : Type::kInteger;
    }

    // NaN and infinities may stay, as they raise no error.
    Term bounded(const Term& term, double limit) {
        return term.bound <= limit ? term : tamed(term, limit);
    }

    Term arithmetic(Type type, int depth) {
        const std::string sign = dice_.pick({" + ", " - ", " * "});
        const bool multiplies = sign == " * ";
        const double limit = type == Type::kNumeric ? 1e30 : multiplies ? kFactorLimit : 4e18;
        Term a = bounded(terms_.term(type, depth), limit);
        Term b = bounded(terms_.operand(narrower(type), depth), limit);
        Term result = either("", a, b);
        result.bound = multiplies ? a.bound * b.bound : a.bound + b.bound;
        if (type == Type::kInteger) {
            if (result.bound >= std::ldexp(1, 8 * result.bytes - 1)) {
                a.text += "::bigint";
                result.bytes = 8;
            }
        } else if (a.form == kLoose || b.form == kLoose) {
            result.form = kLoose;
        } else if (type == Type::kFloat) {
            result.form = multiplies ? kLoose : 0;
        } else {
            result.form = multiplies ? a.form + b.form : std::max(a.form, b.form);
        }
        if (dice_.one_in(4)) std::swap(a, b);
        result.text = "(" + a.text + sign + b.text + ")";
        return result;
    }

    // By a whole number, so that the bound holds.
    Term division(Type type, int depth) {
        Term a = terms_.term(type, depth);
        const std::string sign = type != Type::kFloat && dice_.one_in(3) ? " % " : " / ";
        if (type != Type::kInteger) a.form = kLoose;
        if (dice_.one_in(2)) {
            const std::string divisor = dice_.pick({"2", "3", "7", "60", "1000", "(-4)", "(-1)"});
            return wrapped(
                concat({"({1}", sign, divisor,
                        type != Type::kInteger && dice_.one_in(3) ? "::numeric(6, 1))" : ")"}),
                a);
        }
        const Term b = bounded(terms_.operand(Type::kInteger, depth), kFactorLimit);
        const std::string guard =
            dice_.pick({"(CASE WHEN {2} <> 0 THEN {1}?{2} END)", "({1}?nullif({2}, 0))",
                        "(CASE WHEN {2} = 0 THEN NULL ELSE {1}?{2} END)",
                        "(CASE {2} WHEN 0 THEN 0 ELSE {1}?{2} END)",
                        "(CASE WHEN {2} > 0 AND ok THEN {1}?{2} WHEN {2} < 0 THEN {1}?{2} END)"});
        a.text = fill(with(guard, "?", sign), a, b);
        return a;
    }

    Term function(Type type, int depth) {
        Term a = terms_.term(type, depth);
        if (type == Type::kInteger || dice_.one_in(3)) {
            const bool negates = dice_.one_in(2);
            if (type == Type::kFloat) a.form = negates ? kLoose : 0;
            return wrapped(negates ? "(-{1})" : "abs({1})", a);
        }
        a.bound += 1;
        if (type == Type::kNumeric && dice_.one_in(2)) {
            const int digits = pick(dice_, {-2, 0, 1, 2, 5});
            a.bound += 100;
            a.form = std::max(digits, 0);
            return wrapped(
                dice_.pick({"round({1}, ", "trunc({1}, "}) + std::to_string(digits) + ")", a);
        }
        a.form = type == Type::kFloat ? kLoose : 0;
        return wrapped(dice_.pick({"floor({1})", "ceil({1})", "round({1})", "trunc({1})"}), a);
    }

    Term cast(Type type, int depth) {
        const Type from = pick(dice_, {Type::kInteger, Type::kFloat, Type::kNumeric});
        Term a = terms_.term(from, depth);
        if (type == Type::kInteger) {
            const int bytes = pick(dice_, {2, 4, 4, 8});
            a = tamed(a, bytes == 2 ? 32000 : bytes == 4 ? 2e9 : 4e18);
            return {a.text + "::int" + std::to_string(bytes), a.bound + 1, 0, true, bytes};
        }
        if (type == Type::kFloat) {
            a = bounded(a, 4e18);
            // A fraction could be too small for a real.
            const bool is_real = from == Type::kInteger && dice_.one_in(3);
            return {a.text + (is_real ? "::real" : "::float8"), a.bound * 1.001,
                    from == Type::kFloat ? a.form : 0, a.is_finite};
        }
        if (dice_.one_in(3)) {
            a = tamed(a, 2e9);
            return {a.text + "::numeric(12, 2)", a.bound + 1, 2};
        }
        return {a.text + "::numeric", a.bound * 1.001, from == Type::kFloat ? kLoose : a.form,
                a.is_finite};
    }

    Term json_field(Type type) {
        const std::string name = type == Type::kInteger ? dice_.pick({"int", "bigint"})
                                 : type == Type::kFloat ? dice_.pick({"float8", "float8", "real"})
                                                        : "numeric";
        return {leaves_.json_number(name), 1e5, type == Type::kNumeric ? kLoose : 0};
    }

    Term integer_of_other(int depth) {
        switch (dice_.below(4)) {
            case 0: {
                const Term a = finite_time(terms_.term(Type::kDate, depth));
                const Term b = finite_time(terms_.operand(Type::kDate, depth));
                return {fill("({1} - {2})", a, b), (a.bound + b.bound) / 86400 + 2};
            }
            case 1:
                return {fill(dice_.pick({"{1}::int", "(CASE WHEN {1} THEN 1 ELSE 0 END)"}),
                             terms_.term(Type::kBoolean, depth)),
                        1};
            case 2:  // never divides, as no id is NULL
                return {"coalesce(id, 1 / (g - g))", 6000};
            default:
                const Term a =
                    tamed(field(pick(dice_, {Type::kFloat, Type::kNumeric}), depth), 4e18);
                const int bytes = a.bound < 2e9 ? 4 : 8;
                return {a.text + "::int" + std::to_string(bytes), a.bound + 1, 0, true, bytes};
        }
    }

    // Of a time or an interval: extract gives a numeric, and date_part a float.
    Term field(Type type, int depth) {
        const Type from = dice_.one_in(2) ? Type::kInterval : any_time();
        const Term a = terms_.term(from, depth);
        std::string name = "epoch";
        if (dice_.one_in(2)) {
            if (from == Type::kDate || (from != Type::kInterval && dice_.one_in(2))) {
                name =
                    dice_.pick({"dow", "isodow", "day", "doy", "week", "month", "quarter", "year"});
            } else {
                name = dice_.pick({"hour", "hour", "minute", "second", "milliseconds", "day"});
            }
        }
        const double bound =
            std::max(name == "epoch" || from == Type::kInterval ? a.bound : 0, 6e4);
        if (type == Type::kFloat)
            return {"date_part('" + name + "', " + a.text + ")", bound, 0, a.is_finite};
        const bool has_seconds = name == "second" || (name == "epoch" && from != Type::kDate);
        const int scale = has_seconds ? 6 : name == "milliseconds" ? 3 : 0;
        return {"extract(" + name + " FROM " + a.text + ")", bound, scale, a.is_finite};
    }

    Dice& dice_;
    TermGenerator& terms_;
    LeafGenerator leaves_;
};

}  // namespace support
