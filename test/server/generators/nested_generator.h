// Random nested expressions of any type, and the conditions and choices that join the types.
#pragma once

#include <map>

#include "server/generators/time_generator.h"

namespace support {

class NestedGenerator final : public TermGenerator {
  public:
    explicit NestedGenerator(Dice& dice)
        : dice_(dice), leaves_(dice), numbers_(dice, *this), times_(dice, *this) {}

    // Further columns of the row, as a join or a subquery brings them.
    void add_column(Type type, const Term& column) { added_columns_[type] = column; }

    Term term(Type type, int depth) override {
        if (depth == 0) {
            const auto added = added_columns_.find(type);
            return added != added_columns_.end() && dice_.one_in(2) ? added->second
                                                                    : leaves_.column(type);
        }
        // Repeats let the node share work, also between a guarded use and an unguarded one.
        Term& last = last_terms_[{type, depth}];
        if (last.text.empty() || !dice_.one_in(4)) {
            last = operation(type, dice_.one_in(3) ? dice_.below(depth) : depth - 1);
        }
        return last;
    }

    Term operand(Type type, int depth) override {
        return dice_.one_in(2) ? leaves_.constant(type) : term(type, dice_.below(depth + 1));
    }

    Term term(Type type) { return term(type, depth()); }

    Type any_number() { return pick(dice_, {Type::kInteger, Type::kFloat, Type::kNumeric}); }

    // All but boolean.
    Type any_type() {
        if (dice_.one_in(2)) return any_number();
        return pick(dice_,
                    {Type::kTimestampTz, Type::kTimestampTz, Type::kTimestamp, Type::kDate,
                     Type::kInterval, Type::kInterval, Type::kText, Type::kText, Type::kUuid});
    }

    // Its equal values are identical, so it does not matter which of them a plan returns.
    std::string exact(Type type) { return exact(type, term(type)); }

    std::string key() {
        switch (dice_.below(8)) {
            case 0:
                return exact(Type::kFloat, numbers_.epoch_bucket(dice_.below(2)));
            case 1:
                return times_.formatted(dice_.below(3)).text;
            case 2:
                return term(Type::kBoolean).text;
            case 3:
                return term(pick(dice_, {Type::kUuid, Type::kText}), dice_.below(2)).text;
            case 4:  // shows each row's scale or sign of zero
                return term(pick(dice_, {Type::kNumeric, Type::kFloat, Type::kInterval})).text +
                       "::text";
            default:
                return exact(any_type());
        }
    }

    // Whole and small, so that a sum is the same in any order.
    std::string summable_float() {
        return fill("floor({1})", numbers_.tamed(term(Type::kFloat), 2e9)) + "::float8";
    }

  private:
    int depth() { return pick(dice_, {1, 1, 1, 2, 2, 2, 3, 3, 4}); }

    std::string exact(Type type, const Term& term) {
        if (term.form != kLoose) return term.text;
        if (type == Type::kFloat) return fill("({1} + 0)", term);
        if (type == Type::kInterval) return fill("justify_interval({1})", term);
        return fill(dice_.pick({"trim_scale({1})", "round({1}, 4)"}), term);
    }

    Term operation(Type type, int depth) {
        if (type == Type::kBoolean)
            return {dice_.one_in(8) ? choice(type, depth).text : test(depth)};
        if (type == Type::kUuid || dice_.one_in(5)) return choice(type, depth);
        if (type == Type::kText) return text(depth);
        return is_number(type) ? numbers_.operation(type, depth) : times_.operation(type, depth);
    }

    static bool is_number(Type type) {
        return type == Type::kInteger || type == Type::kFloat || type == Type::kNumeric;
    }

    Term choice(Type type, int depth) {
        const Term a = term(type, depth);
        const Term b = operand(type, depth);
        switch (dice_.below(7)) {
            case 0:
                return either(fill("coalesce({1}, {2})", a, b), a, b);
            case 1:
                return wrapped("nullif({1}, " + b.text + ")", a);
            case 2:
                return either(fill(dice_.pick({"least({1}, {2})", "greatest({2}, {1})"}), a, b), a,
                              b);
            case 3: {
                const Term c = operand(type, depth);
                return either(concat({dice_.pick({"coalesce(", "least(", "greatest("}), a.text,
                                      ", ", b.text, ", ", c.text, ")"}),
                              either("", a, b), c);
            }
            case 4:
                return either(concat({"(CASE ", term(Type::kInteger, depth).text, " WHEN 1 THEN ",
                                      a.text, " WHEN 7 THEN ", b.text, " WHEN 0 THEN ", a.text,
                                      dice_.one_in(3) ? "" : " ELSE " + b.text, " END)"}),
                              a, b);
            default:
                return either(
                    concat({"(CASE WHEN ", term(Type::kBoolean, depth).text, " THEN ", a.text,
                            dice_.one_in(3) ? " WHEN " + term(Type::kBoolean, depth).text + " THEN "
                                            : " ELSE ",
                            b.text, " END)"}),
                    a, b);
        }
    }

    Term text(int depth) {
        switch (dice_.below(8)) {
            case 6:
            case 7: {
                const std::string pattern =
                    dice_.pick({"lower({1})", "upper({1})", "left({1}, 30)", "left({1}, -2)",
                                "split_part({1}, '/', 4)", "split_part({1}, '-', -1)"});
                return {fill(pattern, term(Type::kText, depth))};
            }
            case 0:
            case 1:
                return times_.formatted(depth);
            case 2:
                return {concat({"(", term(Type::kText, depth).text, " || ",
                                operand(Type::kText, depth).text, ")"})};
            case 3:
                return {term(any_type(), depth).text + "::text"};
            default:
                return {leaves_.json_text(
                    dice_.pick({"region", "region", "ms", "mixed", "ok", "db", "absent"}))};
        }
    }

    std::string test(int depth) {
        switch (dice_.below(10)) {
            case 8: {
                const std::string pattern =
                    dice_.pick({"({1} LIKE '%1%')", "({1} NOT LIKE '/api%-1')", "({1} LIKE 'e_-%')",
                                "starts_with({1}, 'e')"});
                return fill(pattern, term(Type::kText, depth));
            }
            case 9:
                return dice_.pick(
                    {"(m = 'low')", "(m >= 'high')", "(width_bucket(ms, -5, 15, 8) = 3)",
                     "(width_bucket(price, 800, -100, 9) > 4)", "(born + interval '36 h' > wall)"});
            case 0:
            case 1:
                return concat({"(", term(Type::kBoolean, depth).text,
                               dice_.pick({" AND ", " OR ", " OR "}),
                               dice_.one_in(3) ? operand(Type::kBoolean, depth).text
                                               : comparison(any_type(), depth),
                               ")"});
            case 2: {
                const std::string pattern =
                    dice_.pick({"(NOT {1})", "(NOT {1})", "({1} IS NOT TRUE)", "({1} IS FALSE)",
                                "({1} IS UNKNOWN)"});
                return fill(pattern, term(Type::kBoolean, depth));
            }
            case 3:
                return json_test();
            default:
                return comparison(any_type(), depth);
        }
    }

    std::string json_test() {
        switch (dice_.below(3)) {
            case 0:
                return concat({"(", leaves_.json_text("region"),
                               dice_.pick({" = 'eu-1')", " <> 'eu-0')", " IN ('eu-1', 'eu-2'))"})});
            case 1:
                return leaves_.json_text("ok") + "::boolean";
            default:
                return dice_.pick({"(meta -> 'tries' = '2')", "(meta -> 'ms' > '100.0')",
                                   "(meta -> 'ms' IS NULL)", "(meta -> 'ms' = 'null')",
                                   "(meta #> '{db,rows}' <> meta -> 'tries')", "(meta ? 'db')",
                                   "(meta @> '{\"region\": \"eu-2\"}')"});
        }
    }

    // Often another type, which the server compares with this one directly or after a cast.
    Type comparable(Type type) {
        if (!dice_.one_in(3)) return type;
        if (is_number(type)) return any_number();
        if (type != Type::kTimestampTz && type != Type::kTimestamp && type != Type::kDate)
            return type;
        return pick(dice_, {Type::kTimestampTz, Type::kTimestamp, Type::kDate});
    }

    std::string comparison(Type type, int depth) {
        std::string a = term(type, depth).text;
        const auto other = [&] { return operand(comparable(type), depth).text; };
        switch (dice_.below(8)) {
            case 0:
                return "(" + a + dice_.pick({" IS NULL)", " IS NOT NULL)"});
            case 1: {
                std::string list = operand(type, depth).text;
                for (int more = pick(dice_, {1, 2, 9}); more > 0; --more)
                    list += ", " + leaves_.constant(type).text;
                return concat({"(", a, dice_.pick({" IN (", " NOT IN ("}), list,
                               dice_.one_in(8) ? ", NULL))" : "))"});
            }
            case 2:
                return concat({"(", a, dice_.pick({" BETWEEN ", " NOT BETWEEN "}), other(), " AND ",
                               other(), ")"});
            default:
                std::string b = other();
                if (dice_.one_in(4)) std::swap(a, b);
                return concat({"(", a,
                               dice_.pick({" = ", " <> ", " < ", " <= ", " > ",
                                           " >= ", " IS DISTINCT FROM "}),
                               b, ")"});
        }
    }

    Dice& dice_;
    LeafGenerator leaves_;
    NumberGenerator numbers_;
    TimeGenerator times_;
    std::map<Type, Term> added_columns_;
    std::map<std::pair<Type, int>, Term> last_terms_;
};

}  // namespace support
