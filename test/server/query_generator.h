// Random queries: a grouped level, and what surrounds it.
#pragma once

#include "server/aggregate_generator.h"

namespace support {

struct Query {
    std::string text;
    bool is_ordered = false;  // totally, so the order of its rows is part of the answer
};

class QueryGenerator {
  public:
    explicit QueryGenerator(Dice& dice) : dice_(dice), expressions_(dice, scope_) {}

    // Whether an error is reached depends on the plan unless all rows are read.
    Query query(bool is_read_in_full) {
        const bool is_limited = dice_.one_in(6);
        // Which of two different errors comes first is up to the plan, so a query has one at most.
        if (is_read_in_full && !is_limited && dice_.one_in(8)) {
            scope_.bad_fraction = dice_.pick({"95", "-0.001", "'NaN'::float8", "'inf'::float8",
                                              "(SELECT 1 / (n - n) FROM small WHERE id = 1)"});
        }
        const Form form = is_limited ? Form::kLimited : Form::kAnyOrder;
        if (dice_.one_in(3)) return {rescanned(form)};
        if (dice_.one_in(4)) return {nested(form)};
        if (is_limited) return {grouped(form), true};
        if (!is_read_in_full && dice_.one_in(2)) return {grouped(Form::kOrdered), true};
        return {grouped(form)};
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
                if (!scope_.bad_fraction.empty()) break;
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
        switch (dice_.below(18)) {
            case 0:
            case 1:
            case 2:
                return {};
            case 3:  // p is a column that only depends on the key
                return {"id", {"id"}, "p"};
            case 4:
                return {"ROLLUP (g, h)", {"g", "h"}, "g / 4.0", true};
            case 5:
                return {"CUBE (g, p)", {"g", "p"}, "p", true};
            case 6:
                return {"GROUPING SETS ((g), (h), ())", {"g", "h"}, "g / 4.0", true};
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
        if (dice_.one_in(6)) text += ", " + aggregates.plain();
        if (dice_.one_in(8)) text += ", " + aggregates.growing();
        if (expressions_.varies()) {
            const std::string operand = group_integer(groups, aggregates);
            text += ", " + (dice_.one_in(3) ? expressions_.scalar_subquery(operand)
                                            : expressions_.subquery_condition(operand));
        }
        if (!groups.keys.empty() && dice_.one_in(2)) text += ", " + list(groups.keys);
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

    std::string grouped(Form form) {
        const Grouping groups = form == Form::kScalar ? Grouping{} : grouping();
        const std::string table =
            groups.clause == "id" ? "small"
            : dice_.one_in(scope_.is_correlated ? 60 : 15)
                ? "large"
                : dice_.pick({"small", "small", "filtered", "parted", "barrier"});
        scope_.is_large = table == "large" || (table == "parted" && !dice_.one_in(4));
        AggregateGenerator aggregates(dice_, scope_, groups.fraction);
        std::string text =
            form == Form::kAnyOrder && dice_.one_in(15) ? "SELECT DISTINCT " : "SELECT ";
        text += form == Form::kScalar ? column(aggregates) : select_list(groups, aggregates);
        text += " FROM " + table + where();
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
