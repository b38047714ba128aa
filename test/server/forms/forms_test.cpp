// Every fast form, their compositions, and the aggregates beside ours, against the server's own.
#include "server/forms/forms_test.h"

#include <algorithm>
#include <sstream>

namespace support {
namespace {

Row split(const std::string& text) {
    Row parts;
    std::istringstream stream(text);
    for (std::string part; std::getline(stream, part, ',');) parts.push_back(part);
    return parts;
}

struct Call {
    std::string sql;
    bool is_usual;
};

// One of the server's functions that has a form.
struct Function {
    std::string name;
    Row types;
    std::string result;
    bool is_variadic;
    int constant_arguments;

    bool is_constant(size_t position) const { return (constant_arguments >> position & 1) != 0; }
    bool is_cast_from_text() const { return types[0] == "cstring"; }

    Row pools() const {
        Row names;
        for (size_t i = 0; i < (is_cast_from_text() ? 1 : types.size()); ++i)
            if (!is_constant(i)) names.push_back(pool_for(name, i, types[i]));
        return names;
    }

    bool may_read_session_zone() const {
        const bool names_zone = name == "timezone" || (name == "date_trunc" && types.size() == 3);
        return !names_zone && name != "date_bin" &&
               (result == "timestamptz" || std::ranges::count(types, "timestamptz") > 0);
    }

    // All combinations of usual constants, and each odd one beside the first of the others.
    std::vector<Call> calls() const {
        if (is_cast_from_text()) return {{"a::" + result, true}};
        std::vector<Call> calls = {{"pg_catalog.\"" + name + "\"(", true}};
        char column = 'a';
        for (size_t i = 0; i < types.size() && !calls.empty(); ++i) {
            const bool is_last = i + 1 == types.size();
            const std::string argument =
                std::string(is_last && is_variadic ? "VARIADIC @" : "@") + (is_last ? ")" : ", ");
            if (!is_constant(i)) {
                for (Call& call : calls) call.sql += with(argument, "@", std::string(1, column));
                ++column;
                continue;
            }
            const auto literal = [&](const std::string& text) {
                return with(argument, "@", "'" + text + "'::" + types[i]);
            };
            const ConstantList constants = constants_for(name, i, types[i], pools().at(0));
            std::vector<Call> longer;
            for (const Call& call : calls) {
                for (const std::string& constant : constants.usual) {
                    longer.push_back({call.sql + literal(constant), call.is_usual});
                    if (!call.is_usual) break;
                }
            }
            for (const std::string& constant : constants.odd)
                longer.push_back({calls[0].sql + literal(constant), false});
            calls = longer;
        }
        return calls;
    }
};

class EveryFormTest : public FormsTest {
  protected:
    void check_form(const Function& function) {
        for (const std::string& name : function.pools())
            ASSERT_TRUE(kPools.contains(name)) << "no inputs of " << name;
        const std::vector<Call> calls = function.calls();
        ASSERT_FALSE(calls.empty()) << "no constants";
        const Inputs& from = inputs(function.pools());
        bool computed_any = false;
        for (const auto& [zone, years] : kZoneYears) {
            set_zone(zone);
            for (const Call& call : calls) {
                if (!call.is_usual && zone != kZoneYears.begin()->first && !is_long_run()) continue;
                const Outcome outcome = compare(call.sql, from);
                EXPECT_TRUE(outcome.is_fast || !call.is_usual)
                    << call.sql << " goes row by row in " << zone;
                if (!outcome.is_fast || computed_any) continue;
                // A row with a NULL never reaches the form.
                computed_any = outcome.declined <
                               std::stol(db.value("SELECT count(*) FROM " + outcome.table +
                                                  " WHERE num_nulls(" + from.columns + ") = 0"));
            }
            if (!function.may_read_session_zone()) break;
        }
        EXPECT_TRUE(computed_any) << "the form declined every row";
    }
};

TEST_F(EveryFormTest, GivesWhatTheServersFunctionDoes) {
    const std::vector<Row> forms = db.run(R"(
        SELECT proname, (SELECT string_agg(typname, ',' ORDER BY n)
                         FROM unnest(proargtypes) WITH ORDINALITY a(type, n)
                         JOIN pg_type t ON t.oid = type),
               (SELECT typname FROM pg_type t WHERE t.oid = prorettype), provariadic <> 0, mask,
               count(*) OVER (PARTITION BY function)
        FROM fast_forms(), unnest(functions, constant_arguments) f(function, mask)
        LEFT JOIN pg_proc p ON p.oid = function ORDER BY function)");
    EXPECT_GT(forms.size(), 300U);
    for (const Row& form : forms) {
        SCOPED_TRACE(form[0] + "(" + form[1] + ")");
        EXPECT_EQ(form[5], "1") << "it is listed twice";
        check_form({form[0], split(form[1]), form[2], form[3] == "t", std::stoi(form[4])});
    }
}

// Without these, the other tests could pass and show little.
TEST_F(FormsTest, SlowCallsAndDeclinedRowsShowAndInputsAreStoredInEveryWay) {
    EXPECT_FALSE(compare("sign(a)", inputs({"numeric"})).is_fast);
    EXPECT_GT(compare("abs(a)", inputs({"numeric"})).declined, 0);
    for (const std::string type : {"numeric", "text", "jsonb"}) {
        const std::string table = inputs({type}).table;
        EXPECT_EQ(db.run(with(R"(
            SELECT bool_or(pg_column_size(a) < 127), bool_or(pg_column_size(a) BETWEEN 131 AND 999),
                   bool_or(pg_column_compression(a) IS NOT NULL),
                   (SELECT pg_relation_size(reltoastrelid) > 0 FROM pg_class WHERE relname = '@')
            FROM @)",
                              "@", table)),
                  (std::vector<Row>{{"t", "t", "t", "t"}}))
            << type;
    }
}

class CompositionTest : public FormsTest {
  protected:
    // Each as an argument, and then as a condition or a key.
    void check_all(const std::string& pools, const Row& expressions, bool must_be_fast = true) {
        const Inputs& from = inputs(split(pools));
        for (const std::string& expression : expressions) {
            const Outcome outcome = compare(expression, from);
            EXPECT_TRUE(outcome.is_fast || !must_be_fast)
                << expression << " goes row by row for " << pools;
            constexpr unsigned kBoolean = 16;
            const bool is_condition =
                db.attempt("SELECT " + expression + " FROM " + from.table + " LIMIT 0")
                    .column_types.at(0) == kBoolean;
            const std::string query = "SELECT median(id), count(*), sum(id) FROM " + outcome.table +
                                      (is_condition ? " WHERE " : " GROUP BY ") + expression;
            expect_plan(query, kBatchNode);
            expect_same_rows(query, "SET LOCAL multiselect.batch = off; " + query);
        }
    }
};

TEST_F(CompositionTest, JsonFieldsPassFromStepToStep) {
    for (const std::string type : {"float8", "float4", "int2", "int4", "int8", "numeric"})
        check_all("jsonb",
                  {"(a ->> 'k')::" + type, "(a -> 'k')::" + type, "(a #>> '{a,b}')::" + type});
    check_all("jsonb",
              {"(a -> 'a' ->> 'b') = 'x'", "a ->> 'k' <> '1'", "a ->> 'k' = a ->> 'a'",
               "(a -> 'k')::bool", "a -> 'k' -> 0", "a -> 'k' ->> -1", "a -> 'a' #> '{b}'",
               "a -> 'k' > '1'", "a -> 'k' = a -> 'b'", "jsonb_extract_path_text(a, 'a', 'b')",
               "(a ->> 'k')::numeric(8, 2)", "(a ->> 'k')::numeric / 1000 + (a -> 'a')::numeric",
               "a -> (a ->> 'k')", "coalesce(a ->> 'k', a ->> 'b', 'none')",
               "coalesce(a -> 'k', a) ->> 'b'", "a -> 'k' IS NULL",
               "(CASE WHEN a ->> 'a' = 'x' THEN a ->> 'b' ELSE a ->> 'k' END)::float8"});
    check_all("jsonb",
              {"length(a ->> 'k')", "jsonb_typeof(a -> 'k')", "(a -> 'k')::text", "a ->> 'k' < 'x'",
               "ARRAY[a -> 'k', a -> 'b']::text", "a ->> 'k' IN ('x', '1', 'true')",
               "nullif(a ->> 'k', '1')", "greatest(a -> 'k', a -> 'b')",
               "a -> 'k' IS DISTINCT FROM a -> 'b'"},
              false);
}

TEST_F(CompositionTest, TextsPassFromStepToStep) {
    check_all("word,word",
              {"lower(split_part(a, ':', -1)) LIKE 'a%'", "left(a, 30) || upper(left(b, 2))",
               "starts_with(left(a || b, -1), split_part(b, '_', 1))", "left(a, 35) = b"});
    check_all("jsonb", {"upper(a ->> 'k') || (a ->> 'a')", "left(a ->> 'k', 2) NOT LIKE '%1'"});
}

// Values on the edges of buckets are where formulas differ.
TEST_F(CompositionTest, BucketsHaveTheServersEdges) {
    for (const std::string type : {"float8", "numeric"}) {
        for (const std::string buckets : {"0, 1, 10", "4.1, -0.3, 44", "0, 4.9, 49", "0, 3, 10000"})
            check_all("small int", {"width_bucket(a::" + type + " / 10, " + buckets + ")"});
    }
}

TEST_F(CompositionTest, NumericsPassFromStepToStep) {
    check_all("numeric,numeric",
              {"(a / b)::float8", "(a / b)::float4", "floor(a / b) * b", "(a * b)::float8",
               "(a + b)::int8", "round(a / b, 2)", "a / b / 3", "(a - b) % 7", "-(a * 0) / b",
               "(a / b)::numeric(12, 3)", "a * b > a + b", "abs(a - b) / greatest(a, b)",
               "coalesce(a + 1, b * 2) - 1", "(a / nullif(b, 0))::float8"});
    check_all("numeric,numeric", {"sign(a - b)", "(a * 1.0)::text", "scale(a / b)"}, false);
    check_all("int8,int4",
              {"(a::numeric / b)::float8", "(a::numeric / b)::float4", "(a / 1000.0)::float8",
               "a * 1.5 + b", "(100.0 * b / a)::float8", "a / b * b + a % b"});
    check_all("float8,float4", {"round(a::numeric, 2)", "a::numeric::float8", "b::numeric::float4",
                                "a * b + a", "floor(a / 10) * 10"});
}

TEST_F(CompositionTest, TimesPassFromStepToStep) {
    for (const auto& [zone, years] : kZoneYears) {
        set_zone(zone);
        check_all(
            "timestamptz",
            {"to_timestamp(floor(extract(epoch FROM a) / 300) * 300)", "date_trunc('day', a)::date",
             "date_trunc('day', a AT TIME ZONE 'Pacific/Apia') AT TIME ZONE 'America/Sao_Paulo'",
             "extract(hour FROM a) * 60 + extract(dow FROM a)", "a - date_trunc('week', a)",
             "to_char(a + interval '1 day', 'YYYY-MM-DD') = to_char(a, 'YYYY-MM-DD')"});
    }
    check_all("timestamptz,timestamptz",
              {"extract(epoch FROM a - b)::float8", "(extract(epoch FROM a - b) / 60)::float8",
               "(extract(epoch FROM a - b) * 1000)::int8", "date_part('epoch', a - b) / 3600",
               "extract(epoch FROM a) - extract(epoch FROM b)", "a - b > interval '1 h'",
               "b + (a - b)", "a::date - b::date", "a::time - b::time"});
}

TEST_F(CompositionTest, ConditionsFollowThreeValuedLogic) {
    check_all("bool,bool,bool",
              {"a AND b", "a OR b", "NOT a", "a AND b AND c", "a OR b OR c", "NOT (a AND b) OR c",
               "(a OR b) IS NOT TRUE", "(a AND NOT c) IS UNKNOWN",
               "CASE WHEN a THEN b WHEN b THEN c END"});
    // The guards keep rows from a step that would fail on them.
    check_all("int4,int4", {"CASE WHEN b = 0 THEN 0 WHEN b <> -1 THEN a / b END",
                            "coalesce(a, 1 / (a - a))", "(b = 0 OR a % b = 0) IS TRUE",
                            "(b > 0 AND a / b > 1) IS NULL", "CASE b WHEN 0 THEN a ELSE a % b END",
                            "CASE a % 3 WHEN 0 THEN 1.50 WHEN 1 THEN b / 7.0 WHEN NULL THEN 2 END",
                            "a / nullif(b, 0)"});
}

TEST_F(CompositionTest, ChoicesReturnTheSameOfEqualValues) {
    for (const std::string type : {"int2", "int8", "float4", "float8", "numeric", "date",
                                   "timestamptz", "interval", "text", "uuid"}) {
        const std::string pools = type + "," + type + "," + type;
        check_all(pools, {"coalesce(a, b, c)", "nullif(a, b)", "a IS DISTINCT FROM b",
                          "a IS NOT DISTINCT FROM b", "CASE a WHEN b THEN b WHEN c THEN a END",
                          "CASE WHEN a = b THEN c ELSE a END"});
        check_all(pools, {"least(a, b)", "greatest(a, b, c)"}, type != "text");
    }
    check_all("int4,float8", {"nullif(a, b)", "a IS DISTINCT FROM b", "least(a, b, NULL, 0)",
                              "CASE a WHEN b THEN 1 END"});
    check_all("date,timestamptz", {"nullif(a, b)", "a IS DISTINCT FROM b"});
}

// From nine members on, the server looks them up by hash.
TEST_F(CompositionTest, ListsMatchTheSameRows) {
    const std::map<std::string, std::pair<std::string, std::string>> members = {
        {"int2", {"1, -32768, 100000", "0, 2, 3, 4, 5, 6, 7"}},
        {"int4", {"7, -1, 2147483647", "0, 1, 2, 3, 4, 5, 7"}},
        {"int8", {"2, -1, 4294967296", "0, 1, 3, 4, 5, 6, 7"}},
        {"float4", {"'NaN', '-0', '0.1'", "'1', '2', '3', '4', '5', '6', 'Infinity'"}},
        {"float8", {"'NaN', '-0', 0.1", "1, 2, 3, 4, 5, 2.5, '-Infinity'"}},
        {"numeric", {"1.00, 0, 2.5", "'NaN', 1e37, 1e300, 3, 4, 10000, -0.50"}},
        {"date",
         {"'2011-12-30', 'infinity', '1970-01-01'",
          "'2000-01-01', '2021-04-04', '2021-04-05', '2017-10-15',"
          " '1900-01-01', '0001-01-01', '-infinity'"}},
        {"text", {"'x', '', 'é'", "'k', 'kk', 'a', 'X', 'k49', '1.0', repeat('12345678', 900)"}},
        {"uuid",
         {"md5('')::uuid, repeat('f', 32)::uuid",
          "repeat('0', 32)::uuid, md5('1')::uuid, md5('2')::uuid, md5('3')::uuid,"
          " md5('4')::uuid, md5('5')::uuid, md5('6')::uuid"}},
    };
    for (const auto& [type, lists] : members) {
        for (const std::string& list : {lists.first, lists.first + ", " + lists.second}) {
            check_all(
                type,
                {"a IN (" + list + ")", "a NOT IN (" + list + ")", "a IN (NULL, " + list + ")"},
                false);
            // As a condition, the planner may know that this is never true.
            compare("a NOT IN (" + list + ", NULL)", inputs({type}));
        }
        for (const std::string array : {"'{}'", "'{NULL}'", "NULL"}) {
            for (const std::string test : {"a = ANY (", "a <> ALL (", "a <> ANY (", "a = ALL ("})
                compare(test + array + "::" + type + "[])", inputs({type}));
        }
    }
    check_all("int4,int4",
              {"a IN (b, 1, 2)", "a < ANY ('{-5,7,NULL}')", "a >= ALL ('{{1,2},{3,4}}')",
               "a = ANY (ARRAY[b, 7])"},
              false);
    check_all("numeric", {"a * 2 IN (1, 2.0, 5)"}, false);
}

class AggregatesBesideTest : public FormsTest {
  protected:
    void expect_same_outcome(const std::string& query) {
        expect_plan(query, kBatchNode);
        Result ours = db.attempt(query);
        Result expected = by_server(query);
        std::ranges::sort(ours.rows);
        std::ranges::sort(expected.rows);
        EXPECT_EQ(ours.message, expected.message) << query;
        const auto [our_row, their_row] = std::ranges::mismatch(ours.rows, expected.rows);
        EXPECT_EQ(our_row == ours.rows.end() ? Row() : *our_row,
                  their_row == expected.rows.end() ? Row() : *their_row)
            << query;
    }

    void check_aggregates(const std::string& type, const Row& calls) {
        SCOPED_TRACE(type);
        // Each row of three becomes a group, so every edge meets every other, in both orders.
        const Inputs& triples = inputs({type, type, type});
        db.run("DROP TABLE IF EXISTS t; CREATE TABLE t AS SELECT id, x FROM " + triples.table +
               ", LATERAL (VALUES (1, a), (2, b), (3, c)) v(n, x)"
               " ORDER BY id / 100, n, id; ANALYZE t");
        for (const std::string& call : calls) {
            const std::string select = "SELECT median(id), record_send(ROW(" + call + ")) FROM t ";
            std::string passing = "true";
            if (!by_server(select + "GROUP BY id").sqlstate.empty()) {
                const std::vector<Row> failures = set_failures_aside(
                    "SELECT ROW(" + call + ")::text FROM (VALUES (a), (b), (c)) v(x)", triples);
                expect_same_errors(select + "WHERE id = ", failures);
                expect_same_outcome(select + "GROUP BY id");
                passing =
                    "id NOT IN (" + db.value("SELECT string_agg(id::text, ',') FROM failed") + ")";
            }
            expect_same_outcome(select + "WHERE " + passing + " GROUP BY id");
            // Long sums show any change of order, unless an infinity or NaN swallows them.
            const std::string moderate = type.starts_with("float") ? "abs(x) < 1e9" : "id % 3 > 0";
            for (const std::string& rows : Row{"true", moderate, "x IS NULL", "id < 0"}) {
                expect_same_outcome(select + "WHERE " + rows);
                expect_same_outcome(select + "WHERE " + rows + " GROUP BY id % 7");
            }
            Dice dice(1);
            const int groups = std::stoi(db.value("SELECT max(id) FROM t"));
            for (int i = 0; i < by_effort(2, 8, 500); ++i)
                expect_same_outcome(select +
                                    "WHERE id = " + std::to_string(1 + dice.below(groups)));
        }
    }
};

TEST_F(AggregatesBesideTest, NumbersGiveTheServersBits) {
    for (const std::string type : {"int2", "int4", "int8", "float4", "float8"}) {
        // Those that can overflow come singly. In the last, some share a state.
        check_aggregates(
            type, {"count(*), count(x), min(x), max(x)", "sum(x)", "avg(x)", "stddev(x)",
                   "avg(x), sum(x), var_pop(x), stddev_pop(x), sum(x) FILTER (WHERE x > 0)"});
    }
    for (const std::string type : {"float4", "float8"}) {
        for (const std::string values :
             {"-0", "-0,-0", "0,-0", "-0,0", "NULL,-0", "NaN,1,-NaN", "Infinity,-Infinity"}) {
            db.run("DROP TABLE t; CREATE TABLE t AS SELECT 1 AS id, unnest('{" + values +
                   "}'::" + type + "[]) AS x");
            expect_same_outcome(
                "SELECT median(id),"
                " record_send(ROW(min(x), max(x), sum(x), avg(x), stddev(x))) FROM t");
        }
    }
}

TEST_F(AggregatesBesideTest, NumericsAndIntervalsGiveTheServersBits) {
    for (const std::string type : {"numeric", "interval"})
        check_aggregates(type, {"min(x), max(x)", "sum(x)", "sum(x), avg(x)"});
    db.run(R"(
        DROP TABLE t; CREATE TABLE t AS
        SELECT i AS id, round(i / 7.0, i % 5) * CASE WHEN i % 100 = 0 THEN 9e32 ELSE 1 END AS x,
               9223372036854775807 / (i % 90 - 45 | 1) AS big
        FROM generate_series(1, 5000) AS i;)" +
           kParallel + "RESET enable_sort");
    const std::string query = "SELECT median(id), sum(x), avg(x), sum(big), avg(big) FROM t";
    expect_plan(query, "Parallel " + kBatchNode);
    expect_same_outcome(query);
    expect_same_outcome(query + " GROUP BY id % 3");
}

TEST_F(AggregatesBesideTest, TimesGiveTheServersBits) {
    for (const std::string type : {"date", "time", "timestamp", "timestamptz"})
        check_aggregates(type, {"count(x), min(x), max(x)"});
}

}  // namespace
}  // namespace support
