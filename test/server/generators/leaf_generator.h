// Random columns and constants of a type, with the bounds that generated_tables.h keeps to.
#pragma once

#include "server/generators/term_generator.h"

namespace support {

class LeafGenerator {
  public:
    explicit LeafGenerator(Dice& dice) : dice_(dice) {}

    Term column(Type type) {
        switch (type) {
            case Type::kInteger:
                return any({{"n", 50},
                            {"n", 50},
                            {"g", 5},
                            {"id", 6000},
                            {"added", 9},
                            {"code", 32767, 0, true, 2},
                            {"micros", 1e12, 0, true, 8},
                            {"b", 9.3e18, 0, true, 8}});
            case Type::kFloat:
                return any({{"p", 1},
                            {"ms", 3000},
                            {"ms", 3000},
                            {"r", 2e5, 0, false},
                            // Arithmetic on the other values of f would overflow or underflow.
                            {"(CASE WHEN abs(f) BETWEEN 0.1 AND 1e6 THEN f END)", 1e6}});
            case Type::kNumeric:
                return any({{"d", 2e5, 3, false},
                            {"price", 1e4, 2},
                            {"price", 1e4, 2},
                            {"cost", 1e25, kLoose, false}});
            case Type::kTimestampTz:
                return any({{"at", 1e6}, {"started", 2e9}, {"ended", 2e9}, {"due", 5e9, 0, false}});
            case Type::kTimestamp:
                return {"wall", 2e9};
            case Type::kDate:
                return {"born", 2e9, 0, false};
            case Type::kInterval:
                return any({{"span", 6e7, 1}, {"(ended - started)", 1e6}});
            case Type::kText:
                return {dice_.pick({"h", "label", "route", "route", "left(s, 40)"})};
            case Type::kUuid:
                return {"project"};
            default:
                return {"ok"};
        }
    }

    Term constant(Type type) {
        switch (type) {
            case Type::kInteger:
                return any({{"0"},
                            {"1", 1},
                            {"7", 7},
                            {"(-3)", 3},
                            {"500", 500},
                            {"25::smallint", 25, 0, true, 2},
                            {"2147483647", 2147483647},
                            {"3000000000", 3e9, 0, true, 8},
                            {"NULL::int"},
                            {"$2", 3}});
            case Type::kFloat:
                return any({{"0::float8"},
                            {"0.1::float8", 1},
                            {"(-2.5)::float8", 3},
                            {"1000::real", 1000},
                            {"'-0'::float8", 0, kLoose},
                            {"'NaN'::float8", 0, 0, false},
                            {"'-inf'::float8", 0, 0, false},
                            {"$1", 1}});
            case Type::kNumeric:
                return any({{"0.00", 0, 2},
                            {"0.5", 1, 1},
                            {"0.001", 1, 3},
                            {"(-12.25)", 13, 2},
                            {"1000.0", 1000, 1},
                            {"1e3", 1000},
                            {"0.333333333333333333333", 1, 21},
                            {"'NaN'::numeric", 0, 0, false}});
            case Type::kTimestampTz:
                return any({{"timestamptz '1970-01-05'", 1e6},
                            {"timestamptz '2026-03-29 01:00 UTC'", 2e9},
                            {"timestamptz '2026-03-08 02:30'", 2e9},
                            {"timestamptz '-infinity'", 0, 0, false}});
            case Type::kTimestamp:
                return any(
                    {{"timestamp '2026-10-25 02:30'", 2e9}, {"timestamp '2000-01-01'", 1e9}});
            case Type::kDate:
                return any({{"date '2026-03-29'", 2e9}, {"date '1970-01-07'", 1e6}});
            case Type::kInterval:
                return {"interval '" +
                            dice_.pick({"0", "250 ms", "1 second", "90 minutes", "24 hours",
                                        "1 day", "-3 days 1 hour", "1 month"}) +
                            "'",
                        3e6, kLoose};
            case Type::kText:
                return {dice_.pick({"'a'", "''", "'old'", "'eu-1'", "'2026-03-29'",
                                    "'/api/v2/organisations/:id/route-3'"})};
            case Type::kUuid:
                return {dice_.pick({"md5('3')::uuid", "md5($2::text)::uuid",
                                    "uuid '00000000-0000-0000-0000-000000000001'"})};
            default:
                return {dice_.pick({"true", "false", "NULL::boolean", "($2 > 0)"})};
        }
    }

    // The text of a field of `meta`, or of the field `inner` of that, in any spelling.
    std::string json_text(const std::string& key, const std::string& inner = "") {
        if (inner.empty()) {
            return with(
                dice_.pick({"(meta ->> 'K')", "(meta ->> 'K')", "(meta #>> '{K}')",
                            "(meta -> 'K' #>> '{}')", "jsonb_extract_path_text(meta, 'K')"}),
                "K", key);
        }
        const std::string step = inner == "0" || inner == "-1" ? inner : "'" + inner + "'";
        return dice_.pick({"(meta -> '" + key + "' ->> " + step + ")",
                           "(meta #>> '{" + key + "," + inner + "}')",
                           "(meta #> '{" + key + "}' ->> " + step + ")"});
    }

    // Of `meta`, for a type of number. Below 100,000.
    std::string json_number(const std::string& type) {
        const bool is_whole = type == "int" || type == "bigint";
        switch (dice_.below(6)) {
            case 0:  // without the text between, which a JSON null would not survive
                return dice_.pick({"(meta -> 'tries')::", "(meta #> '{db,ms}')::"}) + type;
            case 1:
                return json_text("tags", dice_.pick({"0", "-1"})) + "::" + type;
            case 2:
                return concat({"(CASE WHEN ",
                               dice_.pick({"jsonb_typeof(meta -> 'mixed') = 'number'",
                                           "meta ->> 'mixed' <> 'n/a'"}),
                               " THEN ", json_text("mixed"), "::", type, " END)"});
            case 3:
                return (is_whole ? json_text("db", "rows") : json_text("db", "ms")) + "::" + type;
            default:
                return json_text(is_whole ? "tries" : dice_.pick({"ms", "ms", "quoted"})) +
                       "::" + type;
        }
    }

  private:
    Term any(std::initializer_list<Term> choices) { return pick(dice_, choices); }

    Dice& dice_;
};

}  // namespace support
