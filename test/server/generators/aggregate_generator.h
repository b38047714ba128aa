// Random aggregate calls for one query level.
#pragma once

#include "server/generators/expression_generator.h"

namespace support {

class AggregateGenerator {
  public:
    // `group_fraction` is a fraction made of the level's keys, or empty.
    AggregateGenerator(Dice& dice, const Scope& scope, ExpressionGenerator& expressions,
                       std::string group_fraction)
        : dice_(dice),
          scope_(scope),
          expressions_(expressions),
          group_fraction_(std::move(group_fraction)) {}

    // Often over the same value as the call before, so that they share a state.
    std::string percentile() {
        if (value_.empty() || dice_.one_in(2)) {
            interpolates_ = dice_.one_in(2);
            value_ =
                interpolates_ ? expressions_.interpolable_value() : expressions_.sortable_value();
            order_ = dice_.pick(
                {"", "", " DESC", " ASC NULLS FIRST", " DESC NULLS LAST", " USING <", " USING >"});
            if (value_ == "s" && dice_.one_in(2)) order_ = dice_.pick({" USING ~<~", " USING ~>~"});
            filter_ = filter();
        }
        const std::string within = " WITHIN GROUP (ORDER BY " + value_ + order_ + ")" + filter_;
        if (dice_.one_in(8)) return "mode()" + within;
        const std::string name =
            interpolates_ && !dice_.one_in(3) ? "percentile_cont(" : "percentile_disc(";
        return name + fraction(value_ != "a" && dice_.one_in(3)) + ")" + within;
    }

    std::string plain() {
        if (dice_.one_in(4)) return distinct();
        if (!dice_.one_in(3)) return over_nested();
        if (dice_.one_in(3)) {
            const std::string name = dice_.pick({"sum", "count", "max", "median"});
            return call(name, expressions_.integer_value());
        }
        return dice_.pick({"sum(n)", "count(DISTINCT n)", "min(s)", "median(n)", "count(*)",
                           "count(s)", "avg(d)", "max(added)", "bool_or(f > 0)",
                           "sum(100 / n) FILTER (WHERE n <> 0)"});
    }

    // Without an ORDER BY in the call, the result is sorted afterwards.
    std::string growing() {
        if (dice_.one_in(2)) return ordered();
        const std::string value =
            dice_.one_in(2) ? expressions_.integer_value() : dice_.pick({"h", "label", "d"});
        switch (dice_.below(4)) {
            case 0:
                return "sorted(" + call("array_agg", value) + ")";
            case 1:
                return "sorted(string_to_array(" + call("string_agg", value + "::text, ','") +
                       ", ','))";
            case 2:
                return "sorted(" + call("jsonb_agg", value) + ")";
            default:
                return "sorted(string_to_array(" +
                       call("xmlagg", "xmlelement(name e, " + value + ")") + "::text, '<'))";
        }
    }

    // An integer below 10, which stays this level's even inside a subquery.
    std::string small_integer() {
        return dice_.pick(
            {"count(id) % 10", "max(g)", "percentile_disc(0.5) WITHIN GROUP (ORDER BY n) / 5"});
    }

  private:
    // The last sort key is the value itself, so that rows whose order is open look alike.
    std::string ordered() {
        NestedGenerator& nested = expressions_.nested();
        const std::string value = nested.exact(nested.any_type());
        const std::string order =
            " ORDER BY " + dice_.pick({"", "id DESC, ", "s NULLS FIRST, ", "m, -n, "});
        switch (dice_.below(6)) {
            case 0:
            case 1:
                return call("array_agg", value + order + value + dice_.pick({"", " DESC"}));
            case 2:
                return call("string_agg", "label, h" + order + "label, h");
            case 3:
                return call("string_agg", "DISTINCT h, label");
            case 4:
                return call("sum", "ms" + order + "ms");
            default:
                return dice_.pick({"rank", "dense_rank", "percent_rank", "cume_dist"}) + "(" +
                       (group_fraction_.empty() ? "0.5" : group_fraction_) +
                       ", 'b') WITHIN GROUP (ORDER BY p DESC, h)" + filter();
        }
    }

    // Which of several equal values is kept is open, so only a count gets those that differ.
    std::string distinct() {
        NestedGenerator& nested = expressions_.nested();
        const std::string value = nested.exact(nested.any_type());
        switch (dice_.below(6)) {
            case 0:
                return call("array_agg", "DISTINCT " + value);
            case 1: {
                const std::string column = dice_.pick({"n", "s", "h", "label", "d"});
                return call("array_agg",
                            "DISTINCT " + column + " ORDER BY " + column +
                                dice_.pick({" DESC", " NULLS FIRST", " DESC NULLS LAST"}));
            }
            case 2:
                return call("string_agg", "DISTINCT " + value + "::text, ','");
            case 3: {
                const std::string name = dice_.pick({"sum", "avg", "max", "median", "jsonb_agg"});
                return call(name, "DISTINCT " + expressions_.integer_value());
            }
            default:
                return call("count", "DISTINCT " + nested.term(nested.any_type()).text);
        }
    }

    // Only those whose result is the same in any order of the rows.
    std::string over_nested() {
        NestedGenerator& nested = expressions_.nested();
        const auto any_call = [&](const std::vector<std::string>& names, const std::string& value) {
            return call(dice_.pick(names), value);
        };
        switch (dice_.below(8)) {
            case 0:
                return call("count", nested.term(nested.any_type()).text);
            case 1:
                return any_call({"sum", "avg"}, nested.summable_float());
            case 2:
                return any_call({"sum", "avg"}, nested.term(Type::kInterval).text);
            case 3:
            case 4: {
                const Type type = nested.any_type();
                return any_call({"min", "max"},
                                nested.exact(type == Type::kUuid ? Type::kText : type));
            }
            default:
                const Type type = dice_.one_in(2) ? Type::kInteger : Type::kNumeric;
                return any_call({"sum", "sum", "avg", "avg", "stddev", "var_pop"},
                                nested.term(type).text);
        }
    }

    std::string call(const std::string& name, const std::string& arguments) {
        return name + "(" + arguments + ")" + filter();
    }

    std::string filter() {
        if (expressions_.varies())
            return " FILTER (WHERE " + expressions_.varying_condition() + ")";
        if (dice_.one_in(5)) return " FILTER (WHERE " + expressions_.condition() + ")";
        return dice_.pick({"", "", "", " FILTER (WHERE id % 2 = 0)", " FILTER (WHERE g = 1)",
                           " FILTER (WHERE id < 3)"});
    }

    std::string scalar_fraction() {
        if (!scope_.bad_fraction.empty() && dice_.one_in(2)) return scope_.bad_fraction;
        if (!group_fraction_.empty() && dice_.one_in(5)) return group_fraction_;
        if (expressions_.varies()) return expressions_.parameter() + " / 4.0";
        return dice_.pick({"0", "1", "0.5", "0.5", "0.25", "0.95", "0.999999", "1e-300", "1 / 3.0",
                           "-0.0::float8", "NULL::float8", "$1", "1 - $1", "(SELECT 0.7)",
                           "stable_half()", "(SELECT max(p) FROM small)"});
    }

    std::string fraction(bool array) {
        if (!array) return dice_.one_in(40) ? "0.5 + 0 * random()" : scalar_fraction();
        if (dice_.one_in(2))
            return concat({"ARRAY[", scalar_fraction(), ", ", scalar_fraction(), "]"});
        return dice_.pick({"'{}'::float8[]", "NULL::float8[]", "'{NULL}'::float8[]",
                           "'{{0.9,0.1},{NULL,0.1}}'::float8[]", "'[-1:1]={1,0.5,0}'::float8[]",
                           "ARRAY(SELECT generate_series(0.01, 0.99, 0.07))"});
    }

    Dice& dice_;
    const Scope& scope_;
    ExpressionGenerator& expressions_;
    std::string group_fraction_;
    std::string value_;
    std::string order_;
    std::string filter_;
    bool interpolates_ = false;
};

}  // namespace support
