// Random queries: a grouped level, and what surrounds it.
#pragma once

#include "server/generators/aggregate_generator.h"

namespace support {

struct Query {
    std::string text;
    bool is_ordered = false;  // totally, so the order of its rows is part of the answer
    bool may_fail = false;
};

class QueryGenerator {
  public:
    explicit QueryGenerator(Dice& dice) : dice_(dice), expressions_(dice, scope_) {}

    // Whether an error is reached depends on the plan unless all rows are read.
    Query query(bool is_read_in_full) {
        const bool is_limited = dice_.one_in(6);
        // Which of two different errors comes first is up to the plan, so a query has one at most.
        if (is_read_in_full && !is_limited && dice_.one_in(8)) {
            if (dice_.one_in(3)) {
                scope_.bad_integer =
                    dice_.pick({"(100 / n)", "(id % g)", "(n * 100000000)", "(code + code)",
                                "(b + b)", "r::int", "(meta ->> 'mixed')::int"});
            } else {
                scope_.bad_fraction = dice_.pick({"95", "-0.001", "'NaN'::float8", "'inf'::float8",
                                                  "(SELECT 1 / (n - n) FROM small WHERE id = 1)"});
            }
        }
        const Form form = is_limited ? Form::kLimited : Form::kAnyOrder;
        const bool may_fail = scope_.may_fail();
        if (dice_.one_in(3)) return {rescanned(form), false, may_fail};
        if (dice_.one_in(4)) return {nested(form), false, may_fail};
        if (is_limited) return {grouped(form), true};
        if (!is_read_in_full && dice_.one_in(2)) return {grouped(Form::kOrdered), true};
        return {grouped(form), false, may_fail};
    }

  private:
    enum class Form { kAnyOrder, kOrdered, kLimited, kScalar };

    struct Grouping {
        std::string clause;
        std::vector<std::string> keys;
        std::string fraction;  // made of the keys
        bool has_sets = false;
    };

    static std::string list(const std::vector<std::string>& items) {
        std::string text;
        for (const std::string& item : items) text += (text.empty() ? "" : ", ") + item;
        return text;
    }

    std::string nested(Form form) {
        const std::string inner = "(" + grouped(form) + ")";
        switch (dice_.below(4)) {
            case 0:
                return "WITH w AS " + dice_.pick({"", "MATERIALIZED "}) + inner +
                       " SELECT * FROM w";
            case 1:
                return "SELECT c1 FROM " + inner + " AS s(c1)";
            case 2:
                return inner + " UNION ALL " + inner;
            default:
                return "SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY c1::text) FROM " +
                       inner + " AS s(c1)";
        }
    }

    std::string rescanned(Form form) {
        // A value that repeats or comes back may find something kept from an earlier scan.
        const std::string outer =
            dice_.pick({"generate_series(0, 2) AS o", "generate_series(3, 1, -1) AS o",
                        "(VALUES (1), (1), (2), (1)) AS v(o)"});
        const int shape = dice_.below(8);
        scope_.is_correlated = shape != 0;
        const std::string inner = "(" + grouped(shape == 1 ? Form::kScalar : form) + ")";
        switch (shape) {
            case 0:  // only a nested loop can do this join
                return "SELECT o, l.* FROM " + outer + " LEFT JOIN " + inner +
                       " AS l(c1) ON o > 1 OR c1 IS NULL";
            case 1:
                return "SELECT o, " + inner + " FROM " + outer;
            case 2:
                return "SELECT o, ARRAY(SELECT l::text FROM " + inner + " AS l ORDER BY 1) FROM " +
                       outer;
            case 3:  // leaves each scan unfinished, unless that could hide an error
                if (scope_.may_fail()) break;
                return "SELECT o, EXISTS (SELECT FROM " + inner +
                       " AS l WHERE length(l::text) % 2 = 0) FROM " + outer;
            case 4:
                return "WITH RECURSIVE w(o, c) AS (SELECT 0, '' UNION ALL SELECT o + 1, l::text"
                       " FROM (SELECT DISTINCT o FROM w WHERE o < 3) AS step, LATERAL " +
                       inner + " AS l) SELECT * FROM w";
            default:
                break;
        }
        return "SELECT o, l.* FROM " + outer + ", LATERAL " + inner + " AS l";
    }

    Grouping grouping() {
        switch (dice_.below(19)) {
            case 0:
            case 1:
            case 2:
                return {};
            case 3:
                return {"ROLLUP (g, h)", {"g", "h"}, "g / 4.0", true};
            case 4:
                return {"CUBE (g, p)", {"g", "p"}, "p", true};
            case 5:
                return {"GROUPING SETS ((g), (h), ())", {"g", "h"}, "g / 4.0", true};
            case 6: {
                // Each has a column of this level, which GROUPING() needs.
                const std::vector<std::string> keys = {
                    dice_.pick({"g", "n % 3", "m"}),
                    dice_.pick({"lower(label)", "started::date", "ok"})};
                return {"DISTINCT ROLLUP (" + list(keys) + "), CUBE (" + keys[1] + ")", keys, "",
                        true};
            }
            default:
                const std::vector<std::string> keys = expressions_.keys();
                return {list(keys), keys, keys[0] == "g" ? "g / 4.0" : keys[0] == "p" ? "p" : ""};
        }
    }

    std::string column(AggregateGenerator& aggregates) {
        std::string aggregate = aggregates.percentile();
        switch (dice_.below(16)) {
            case 0:
                return "(SELECT " + aggregate + ")";  // belongs to the outer level
            case 1:
                return "rank() OVER (ORDER BY " + aggregate + ")";
            case 2:
                return "CASE WHEN count(*) > 10 THEN " + aggregate + " END";
            default:
                return aggregate;
        }
    }

    std::string select_list(const Grouping& groups, AggregateGenerator& aggregates) {
        std::string text = column(aggregates);
        for (int more = dice_.below(3); more > 0; --more) text += ", " + column(aggregates);
        while (dice_.one_in(4)) text += ", " + aggregates.plain();
        if (dice_.one_in(5)) text += ", " + aggregates.growing();
        if (groups.has_sets && dice_.one_in(2)) text += ", GROUPING(" + list(groups.keys) + ")";
        if (expressions_.varies()) {
            const std::string operand = group_integer(groups, aggregates);
            text += ", " + (dice_.one_in(3) ? expressions_.scalar_subquery(operand)
                                            : expressions_.subquery_condition(operand));
        }
        if (!groups.keys.empty() && dice_.one_in(2)) {
            // An expression may take a column's name, which would make ORDER BY ambiguous.
            for (const std::string& key : groups.keys) text += ", " + key + " AS k";
        }
        return text;
    }

    std::string group_integer(const Grouping& groups, AggregateGenerator& aggregates) {
        const bool has_key = !groups.keys.empty() && groups.keys[0] == "g";
        return has_key && dice_.one_in(2) ? "g" : aggregates.small_integer();
    }

    std::string where() {
        std::string text = scope_.is_correlated && dice_.one_in(3)
                               ? dice_.pick({"id % 3 = o", "id < 20 * o", "o <> 1"})
                               : dice_.pick({"true", "true", "true", "true", "id < 5", "id < 0",
                                             "false", "n IS NULL"});
        if (dice_.one_in(3)) {
            // These have an index.
            text += " AND " +
                    dice_.pick(
                        {"project = md5('3')::uuid", "started >= '2026-10-25'",
                         "project = md5($2::text)::uuid AND started < '2026-04-01'",
                         "id BETWEEN 20 AND 70", "route = '/api/v2/organisations/:id/route-' || $2",
                         "int8range(micros, NULL) @> 0::bigint", "a && ARRAY[1, $2]",
                         "wall < '2026-03-29'", "ok AND price > 100", "code >= 200",
                         "code IN (0, 200, 500) AND id > 10 * $2", "(code = 500 OR id < 30)"});
        }
        if (dice_.one_in(6)) {
            text += dice_.one_in(4)
                        ? " AND g IN (SELECT k_g FROM keyed WHERE weight > 1)"
                        : concat({dice_.pick({" AND", " AND NOT"}),
                                  " EXISTS (SELECT FROM keyed WHERE ", key_condition(), ")"});
        }
        if (dice_.one_in(2)) text += " AND " + expressions_.condition();
        return " WHERE " + text;
    }

    // No two groups have the same keys, except in different grouping sets.
    std::string total_order(const Grouping& groups) {
        std::vector<std::string> terms;
        if (groups.keys.empty() || dice_.one_in(4))
            terms.push_back(dice_.pick({"1", "count(*) DESC"}));
        for (const std::string& key : groups.keys) {
            terms.push_back(key + dice_.pick({"", "", "", " DESC", " NULLS FIRST"}));
        }
        if (groups.has_sets) terms.push_back("GROUPING(" + list(groups.keys) + ")");
        return " ORDER BY " + list(terms);
    }

    std::string table() {
        // Few seeds of a long run are enough for the large one.
        const int rarely = by_effort(15, 15, 40) * (scope_.is_correlated ? 4 : 1);
        std::string name = dice_.one_in(rarely)
                               ? "large"
                               : dice_.pick({"small", "small", "filtered", "parted", "barrier"});
        scope_.is_large = name == "large" || (name == "parted" && !dice_.one_in(4));
        return name;
    }

    // Of `keyed` with the table. The last two leave the join to the server.
    std::string key_condition() {
        std::string text = dice_.pick({"k_price = price", "k_float = ms", "k_route = route",
                                       "k_project = project", "k_wide = n", "k_wide = code % 7",
                                       "k_g = g AND k_h = h", "k_h = h AND k_g = id % 9",
                                       "k_float = r", "k_span = n * interval '1 day'", "k_h = h"});
        if (dice_.one_in(3))
            text += " AND " + dice_.pick({"weight > g", "weight < 4", "weight < 0",
                                          "note IS NOT NULL", "(weight = 2 OR ok)"});
        if (scope_.is_correlated && dice_.one_in(3))
            text += dice_.pick({" AND weight > 2 * o", " AND weight + g > o"});
        if (!scope_.bad_integer.empty() && dice_.one_in(2))
            text += " AND " + scope_.bad_integer + " > weight";
        // The same error, from the inner side.
        if (scope_.bad_integer == "(100 / n)" && dice_.one_in(2)) text += " AND 100 / weight > 0";
        return text;
    }

    std::string join_with_owners() {
        expressions_.nested().add_column(Type::kText, {"country"});
        expressions_.nested().add_column(Type::kInteger, {"quota", 100});
        return dice_.pick({" JOIN owners ON owner = n", " LEFT JOIN owners ON owner = n",
                           " JOIN owners ON owner = id % 60"});
    }

    std::string join_with_keyed() {
        expressions_.nested().add_column(Type::kText, {"note"});
        expressions_.nested().add_column(Type::kInteger, {"weight", 10});
        return concat({dice_.pick({" JOIN", " LEFT JOIN"}), " keyed ON ", key_condition()});
    }

    // Has all the columns of the table.
    std::string source(const std::string& table) {
        NestedGenerator& nested = expressions_.nested();
        switch (dice_.below(12)) {
            case 0:
            case 1:
                return table + join_with_owners();
            case 3:
            case 4:
                return table + join_with_keyed();
            case 5: {
                const std::string first = join_with_owners();
                return table + first + join_with_keyed();
            }
            case 2: {
                const Type type = nested.any_type();
                Term derived = nested.term(type, 1 + dice_.below(2));
                std::string text = concat({"(SELECT *, ", derived.text, " AS derived FROM ", table,
                                           dice_.pick({"", " OFFSET 0"}), ") AS t"});
                derived.text = "derived";
                nested.add_column(type, derived);
                return text;
            }
            default:
                return table;
        }
    }

    std::string grouped(Form form) {
        // The table comes first, as keys may use the columns of a join.
        const bool is_by_id = form != Form::kScalar && dice_.one_in(18);
        const std::string from = is_by_id ? "small" : source(table());
        // p is a column that only depends on the key.
        const Grouping groups = is_by_id                ? Grouping{"id", {"id"}, "p"}
                                : form == Form::kScalar ? Grouping{}
                                                        : grouping();
        AggregateGenerator aggregates(dice_, scope_, expressions_, groups.fraction);
        std::string text =
            form == Form::kAnyOrder && dice_.one_in(15) ? "SELECT DISTINCT " : "SELECT ";
        text += form == Form::kScalar ? column(aggregates) : select_list(groups, aggregates);
        text += " FROM " + from + where();
        if (!groups.clause.empty()) text += " GROUP BY " + groups.clause;
        if (dice_.one_in(6)) {
            text += " HAVING " + aggregates.percentile() + " IS NOT NULL";
        } else if (expressions_.varies()) {
            text += " HAVING " + expressions_.subquery_condition(group_integer(groups, aggregates));
        }
        if (form == Form::kOrdered || form == Form::kLimited) {
            text += total_order(groups);
        } else if (dice_.one_in(5)) {
            text += " ORDER BY 1";
        }
        if (form == Form::kLimited) {
            text += concat({" LIMIT ", dice_.pick({"1", "3", "50", expressions_.parameter()}),
                            dice_.pick({"", "", " OFFSET 1"})});
        }
        return text;
    }

    Dice& dice_;
    Scope scope_;
    ExpressionGenerator expressions_;
};

}  // namespace support
