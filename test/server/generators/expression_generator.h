// Random values, keys and conditions over a row of the generated tables.
#pragma once

#include "server/generators/nested_generator.h"

namespace support {

// What surrounds a query level. Each may use $1, a fraction, and $2, an integer from 0 to 3.
struct Scope {
    bool is_correlated = false;  // it sees `o`, an outer query's integer from 0 to 3
    bool is_large = false;       // too many rows to run a subquery for each
    // One of these at most, as the only error that it may raise.
    std::string bad_fraction;
    std::string bad_integer;  // fails in some rows

    bool may_fail() const { return !bad_fraction.empty() || !bad_integer.empty(); }
};

// No expression raises an error but the scope's, and none depends on the order of the rows.
class ExpressionGenerator {
  public:
    ExpressionGenerator(Dice& dice, const Scope& scope)
        : dice_(dice), scope_(scope), nested_(dice) {}

    NestedGenerator& nested() { return nested_; }

    // An integer that changes between scans or executions.
    std::string parameter() {
        return scope_.is_correlated ? dice_.pick({"o", "o", "o", "(3 - o)", "((o + $2) % 4)"})
                                    : dice_.pick({"$2", "$2", "1"});
    }

    // For percentile_cont.
    std::string interpolable_value() {
        if (!scope_.bad_integer.empty()) return bad_value();
        if (varies()) return varying_integer() + "::float8";
        if (dice_.one_in(2)) {
            const Type type = dice_.one_in(5) ? Type::kInterval : nested_.any_number();
            // A numeric loses its scale on the way to float8, but percentile_disc may get it too.
            return type == Type::kNumeric && dice_.one_in(2) ? nested_.term(type).text + "::float8"
                                                             : nested_.exact(type);
        }
        return dice_.pick(
            {"f", "f", "span", "n::float8", "b::float8", "r", "d", "-f", "abs(f)", "price", "ms"});
    }

    std::string sortable_value() {
        if (varies()) return varying_integer();
        if (dice_.one_in(2)) return nested_.exact(nested_.any_type());
        return dice_.pick({"n", "b", "r", "d", "s", "s COLLATE \"en-x-icu\"", "s::varchar", "at",
                           "m", "a", "h || s"});
    }

    std::string integer_value() {
        if (varies()) return varying_integer();
        return dice_.one_in(3) ? nested_.term(Type::kInteger).text
                               : dice_.pick({"n", "id", "added"});
    }

    std::vector<std::string> keys() {
        if (varies()) {
            std::vector<std::string> keys = {dice_.one_in(2) ? subquery_condition(small_integer())
                                                             : varying_integer()};
            if (dice_.one_in(3)) keys.emplace_back("h");
            return keys;
        }
        if (dice_.one_in(2)) {
            std::vector<std::string> keys = {nested_.key()};
            while (keys.size() < 5 && dice_.one_in(3)) {
                keys.push_back(dice_.one_in(2) ? nested_.key()
                                               : dice_.pick({"g", "project", "route", "ok"}));
            }
            return keys;
        }
        static const std::vector<std::vector<std::string>> kKeys = {{"g"},
                                                                    {"g"},
                                                                    {"g", "h"},
                                                                    {"p"},
                                                                    {"s"},
                                                                    {"d"},
                                                                    {"label", "added"},
                                                                    {"at::date"},
                                                                    {"date_trunc('hour', at)", "m"},
                                                                    {"r", "a[1]"},
                                                                    {"n % 3", "h || label"}};
        return kKeys[dice_.below(kKeys.size())];
    }

    std::string condition() {
        if (varies()) return varying_condition();
        if (dice_.one_in(2)) return nested_.term(Type::kBoolean).text;
        switch (dice_.below(9)) {
            case 0:
                return concat({dice_.pick({"n", "b", "added", "g"}), comparison(),
                               dice_.pick({"7", "25::smallint", "-1", "9223372036854775807",
                                           "NULL::int", "(SELECT 3)", "20.5"})});
            case 1:
                return concat({dice_.pick({"f", "r", "p", "d"}), comparison(),
                               dice_.pick({"'NaN'", "'inf'", "'-inf'", "0", "-0.0::float8", "$1",
                                           "50000::real", "0.25"})});
            case 2:
                return concat(
                    {dice_.pick({"'1970-01-05'", "date '1970-01-07'",
                                 "timestamp '1970-01-03 12:00'", "now() - interval '20 years'"}),
                     comparison(), "at"});
            case 3:
                return concat(
                    {dice_.pick({"h", "label", "s", "h::varchar", "s COLLATE \"en-x-icu\""}),
                     comparison(),
                     dice_.pick(
                         {"'a'", "''", "'old'", "NULL", "(SELECT s FROM small WHERE id = 11)"})});
            case 4:
                return concat(
                    {dice_.pick({"n", "added", "f", "b"}), dice_.pick({" IN ", " NOT IN "}),
                     dice_.pick({"(1, 7, 8)", "(7, NULL)", "(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)",
                                 "(SELECT g FROM small)"})});
            case 5:
                return concat(
                    {dice_.pick({"h", "label"}), dice_.pick({" = ANY ", " <> ALL ", " <> ANY "}),
                     dice_.pick({"('{a,old}')", "('{}')", "('{c,NULL}')", "(NULL::text[])"})});
            case 6:
                return concat({dice_.pick({"n", "s", "added", "span"}),
                               dice_.pick({" IS NULL", " IS NOT NULL"})});
            case 7:
                return dice_.pick({"n BETWEEN 10 AND 30", "s LIKE '%1%'", "(g = 1 OR h = 'b')",
                                   "$1 > 0", "$1 < 0", "m > 'low'", "span > '9 months'"});
            default:
                return concat({condition(), " AND ", condition()});
        }
    }

    // The operand is an integer below 10 or so, of a row or of a group.
    std::string subquery_condition(const std::string& operand) {
        const std::string items = "(SELECT item" + from_lookup() + ")";
        switch (dice_.below(scope_.is_large ? 3 : 6)) {
            case 0:
                return "(" + operand + " IN " + items + ")";
            case 1:
                return "(" + operand + " NOT IN " + items + ")";
            case 2:  // OR keeps it from becoming a join
                return "(" + operand + " = 1 OR " + operand + " IN " + items + ")";
            case 3:
                return concat({"(", dice_.pick({"", "NOT ", operand + " = 1 OR "}),
                               "EXISTS (SELECT", from_lookup(), " AND item",
                               dice_.pick({" = ", " = ", " > "}), operand, "))"});
            case 4:
                return concat(
                    {"(", operand, comparison(), dice_.pick({"ANY ", "ALL "}), items, ")"});
            default:
                return concat({"(", scalar_subquery(operand), comparison(), "3)"});
        }
    }

    std::string scalar_subquery(const std::string& operand) {
        const std::string bound =
            scope_.is_large || dice_.one_in(3) ? "" : " AND item <= " + operand;
        return concat({"(SELECT ", dice_.pick({"max(item)", "count(*)", "median(item)::int"}),
                       from_lookup(), bound, ")"});
    }

    // Whether the next expression depends on a parameter or a subquery.
    bool varies() { return dice_.one_in(scope_.is_correlated ? 4 : 12); }

    std::string varying_condition() {
        if (!dice_.one_in(3)) return subquery_condition(small_integer());
        switch (dice_.below(4)) {
            case 0:
                return "g IN (4, " + parameter() + ")";
            case 1:
                return "h = chr(97 + " + parameter() + ")";
            case 2:
                return concat({"at", comparison(), "date '1970-01-04' + ", parameter()});
            default:
                return concat({small_integer(), comparison(), parameter()});
        }
    }

  private:
    // Nothing that could fold to NULL stands beside the error, and so hide it in one plan only.
    std::string bad_value() {
        return with(dice_.pick({"@", "(@::float8 + ms)", "(CASE WHEN ok THEN @ ELSE n END)",
                                "(CASE WHEN id < 0 THEN @ ELSE n END)", "coalesce(n, @)"}),
                    "@", scope_.bad_integer);
    }

    std::string comparison() { return dice_.pick({" = ", " <> ", " < ", " <= ", " > ", " >= "}); }
    std::string small_integer() { return dice_.pick({"g", "added", "id % 10", "n / 5"}); }

    std::string from_lookup() {
        return concat({" FROM lookup WHERE day", dice_.pick({" = ", " = ", " < "}), parameter()});
    }

    // Always with a column, or an aggregate of it would belong to the outer query.
    std::string varying_integer() {
        switch (dice_.below(3)) {
            case 0:
                return concat(
                    {"(", small_integer(), dice_.pick({" + ", " * ", " - "}), parameter(), ")"});
            case 1:
                return "(g + " + scalar_subquery(small_integer()) + ")";
            default:
                return "(CASE WHEN " + subquery_condition(small_integer()) + " THEN n ELSE -g END)";
        }
    }

    Dice& dice_;
    const Scope& scope_;
    NestedGenerator nested_;
};

}  // namespace support
