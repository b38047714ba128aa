// Generated percentile queries must give the same with multiselect.accelerate on and off, and with
// the batch node on and off.
#include "server/server_test.h"

namespace support {
namespace {

// No two values here are equal without being identical, as the choice among those may differ.
const std::string kTables = R"(
    CREATE TYPE mood AS ENUM ('low', 'high', 'elated');
    CREATE TABLE small (id int PRIMARY KEY, gone text, g int, h text, p float8, n int, b bigint, r real,
                        f float8, d numeric, span interval, s text, at timestamptz, m mood, a int[]);
    CREATE TABLE large (LIKE small INCLUDING INDEXES);
    INSERT INTO large
    SELECT i, repeat('x', i % 7), nullif(i % 6, 5), chr(97 + i % 7 / 3), i % 5 / 4.0,
           CASE WHEN i % 6 > 0 THEN v % 50 END,
           CASE v % 9 WHEN 0 THEN 9223372036854775807 WHEN 1 THEN -9223372036854775807 ELSE v END,
           CASE v % 9 WHEN 0 THEN 'NaN' WHEN 1 THEN 'inf' ELSE v / 7.0 END,
           CASE v % 13 WHEN 0 THEN 'NaN' WHEN 1 THEN '-inf' WHEN 2 THEN 'inf'
                       WHEN 3 THEN 1.7e308 WHEN 4 THEN -1.7e308 WHEN 5 THEN 5e-324
                       WHEN 6 THEN NULL ELSE v / 3.0 END,
           CASE v % 9 WHEN 0 THEN 'NaN' WHEN 1 THEN NULL ELSE round(v / 7.0, 3) END,
           CASE WHEN v % 9 > 0
                THEN make_interval(months => v % 20, days => v % 29, secs => v / 100.0) END,
           CASE WHEN v % 9 > 0 THEN translate(left(md5(v::text), v % 12), 'abc', 'ÄéD') END,
           to_timestamp(v), (enum_range(NULL::mood))[v % 4], ARRAY[v % 3, v]
    FROM (SELECT i, (random() * 1e6)::int AS v FROM generate_series(1, 6000) AS i) AS s;
    INSERT INTO small SELECT * FROM large WHERE id <= 90;
    DO $$ DECLARE t text; BEGIN FOREACH t IN ARRAY ARRAY['small', 'large'] LOOP EXECUTE format($sql$
        ALTER TABLE %1$s DROP gone, ADD added int DEFAULT 7, ADD label text DEFAULT 'old';
        DELETE FROM %1$s WHERE id %% 17 = 0;
        UPDATE %1$s SET added = nullif(id %% 9, 3), label = nullif(h, 'b') WHERE id %% 3 = 0;
        UPDATE %1$s SET s = repeat(s, 1000) WHERE id %% 290 = 7;
        UPDATE %1$s SET s = (SELECT string_agg(md5((j + id)::text), '') FROM generate_series(1, 200) AS j)
        WHERE id %% 1000 = 11$sql$, t);
    END LOOP; END $$;
    CREATE TABLE parted (LIKE large) PARTITION BY RANGE (id);
    CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (50);
    CREATE TABLE high (label text, a int[], added int, m mood, at timestamptz, s text, span interval, d numeric,
                       f float8, r real, b bigint, n int, p float8, h text, g int, id int NOT NULL);
    ALTER TABLE parted ATTACH PARTITION high DEFAULT;
    INSERT INTO parted SELECT * FROM large WHERE id < 400;
    CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM small WHERE n IS DISTINCT FROM 7;
    CREATE VIEW filtered AS SELECT * FROM small WHERE id % 4 > 0;
    CREATE FUNCTION stable_half() RETURNS float8 STABLE PARALLEL SAFE
        LANGUAGE plpgsql AS 'BEGIN RETURN 0.5; END';
    ANALYZE;
)";

class Generator {
  public:
    explicit Generator(unsigned seed) : dice_(seed) {}

    std::string settings() {
        // Starting workers or the JIT takes as long as fifty other queries.
        const int rarely = by_effort(25, 25, 100);
        return "SET work_mem = '" + dice_.pick({"64kB", "4MB"}) + "';" +
               (dice_.one_in(rarely) ? kParallel : "") +
               (dice_.one_in(6 * rarely) ? "SET jit = on; SET jit_above_cost = 0;" : "") +
               "SET TimeZone = '" + dice_.pick({"UTC", "Asia/Kathmandu", "America/St_Johns"}) +
               "';" +
               dice_.pick(
                   {"", "", "", "", "", "SET enable_sort = off;", "SET enable_hashagg = off;"});
    }

    // $1 is a fraction.
    std::string query() {
        // Which of two different errors comes first is up to the plan, so a query has one at most.
        bad_fraction_ = dice_.one_in(8)
                            ? dice_.pick({"95", "-0.001", "'NaN'::float8", "'inf'::float8",
                                          "(SELECT 1 / (n - n) FROM small WHERE id = 1)"})
                            : "";
        value_ = "";
        std::string inner = grouped();
        switch (dice_.below(12)) {
            case 0:
                return "WITH w AS " + dice_.pick({"", "MATERIALIZED "}) + "(" + inner +
                       ") SELECT * FROM w";
            case 1:
                return "SELECT c1 FROM (" + inner + ") AS s(c1)";
            case 2:
                return "(" + inner + ") UNION ALL (" + inner + ")";
            case 3:
                return "SELECT o, l.* FROM generate_series(0, 2) AS o, LATERAL (" +
                       with(inner, "true", "id % 3 = o") + ") AS l";
            case 4:
                return "SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY c1::text) FROM (" +
                       inner + ") AS s(c1)";
            default:
                return inner;
        }
    }

  private:
    std::string scalar_fraction() {
        if (!bad_fraction_.empty() && dice_.one_in(2)) return bad_fraction_;
        if (!group_fraction_.empty() && dice_.one_in(5)) return group_fraction_;
        return dice_.pick({"0", "1", "0.5", "0.5", "0.25", "0.95", "0.999999", "1e-300", "1 / 3.0",
                           "-0.0::float8", "NULL::float8", "$1", "1 - $1", "(SELECT 0.7)",
                           "stable_half()", "(SELECT max(p) FROM small)"});
    }

    std::string fraction(bool array) {
        if (!array) return dice_.one_in(40) ? "0.5 + 0 * random()" : scalar_fraction();
        if (dice_.one_in(2)) {
            const std::string first = scalar_fraction();
            return "ARRAY[" + first + ", " + scalar_fraction() + "]";
        }
        return dice_.pick({"'{}'::float8[]", "NULL::float8[]", "'{NULL}'::float8[]",
                           "'{{0.9,0.1},{NULL,0.1}}'::float8[]", "'[-1:1]={1,0.5,0}'::float8[]",
                           "ARRAY(SELECT generate_series(0.01, 0.99, 0.07))"});
    }

    // Often over the same value as the call before, so that they share a state.
    std::string call() {
        if (value_.empty() || dice_.one_in(2)) {
            interpolates_ = dice_.one_in(2);
            value_ = interpolates_
                         ? dice_.pick({"f", "f", "span", "n::float8", "b::float8", "r", "d", "-f"})
                         : dice_.pick({"n", "b", "r", "d", "s", "s COLLATE \"en-x-icu\"",
                                       "s::varchar", "at", "m", "a", "h || s"});
            order_ = dice_.pick(
                {"", "", " DESC", " ASC NULLS FIRST", " DESC NULLS LAST", " USING <", " USING >"});
            if (value_ == "s" && dice_.one_in(2)) order_ = dice_.pick({" USING ~<~", " USING ~>~"});
            filter_ = dice_.pick({"", "", "", " FILTER (WHERE id % 2 = 0)", " FILTER (WHERE g = 1)",
                                  " FILTER (WHERE id < 3)", " FILTER (WHERE " + condition() + ")"});
        }
        const std::string within = " WITHIN GROUP (ORDER BY " + value_ + order_ + ")" + filter_;
        if (dice_.one_in(40)) return "(mode()" + within + " IS NULL)";
        const std::string name =
            interpolates_ && !dice_.one_in(3) ? "percentile_cont(" : "percentile_disc(";
        return name + fraction(value_ != "a" && dice_.one_in(3)) + ")" + within;
    }

    std::string condition() {
        const std::string comparison = dice_.pick({" = ", " <> ", " < ", " <= ", " > ", " >= "});
        switch (dice_.below(9)) {
            case 0:
                return dice_.pick({"n", "b", "added", "g"}) + comparison +
                       dice_.pick({"7", "25::smallint", "-1", "9223372036854775807", "NULL::int",
                                   "(SELECT 3)", "20.5"});
            case 1:
                return dice_.pick({"f", "r", "p", "d"}) + comparison +
                       dice_.pick({"'NaN'", "'inf'", "'-inf'", "0", "-0.0::float8", "$1",
                                   "50000::real", "0.25"});
            case 2:
                return dice_.pick({"'1970-01-05'", "date '1970-01-07'",
                                   "timestamp '1970-01-03 12:00'", "now() - interval '20 years'"}) +
                       comparison + "at";
            case 3:
                return dice_.pick({"h", "label", "s", "h::varchar", "s COLLATE \"en-x-icu\""}) +
                       comparison +
                       dice_.pick(
                           {"'a'", "''", "'old'", "NULL", "(SELECT s FROM small WHERE id = 11)"});
            case 4:
                return dice_.pick({"n", "added", "f", "b"}) + dice_.pick({" IN ", " NOT IN "}) +
                       dice_.pick({"(1, 7, 8)", "(7, NULL)", "(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)",
                                   "(SELECT g FROM small)"});
            case 5:
                return dice_.pick({"h", "label"}) +
                       dice_.pick({" = ANY ", " <> ALL ", " <> ANY "}) +
                       dice_.pick({"('{a,old}')", "('{}')", "('{c,NULL}')", "(NULL::text[])"});
            case 6:
                return dice_.pick({"n", "s", "added", "span"}) +
                       dice_.pick({" IS NULL", " IS NOT NULL"});
            case 7:
                return dice_.pick({"n BETWEEN 10 AND 30", "s LIKE '%1%'", "(g = 1 OR h = 'b')",
                                   "$1 > 0", "$1 < 0", "m > 'low'", "span > '9 months'"});
            default:
                return condition() + " AND " + condition();
        }
    }

    std::string column() {
        std::string aggregate = call();
        switch (dice_.below(16)) {
            case 0:
                return "(SELECT " + aggregate + ")";  // belongs to the outer level
            case 1:
                return "rank() OVER (ORDER BY " + aggregate + ")";
            case 2:
                return "CASE WHEN count(*) > 10 THEN " + aggregate + " END";
            case 3:
                return aggregate + ", " +
                       dice_.pick({"sum(n)", "count(DISTINCT n)", "min(s)", "median(n)", "count(*)",
                                   "count(s)", "avg(d)", "max(added)", "bool_or(f > 0)",
                                   "sum(100 / n) FILTER (WHERE n <> 0)"});
            default:
                return aggregate;
        }
    }

    std::string grouped() {
        const std::string grouping =
            dice_.pick({"", "", "", "g", "g", "g, h", "p", "id", "ROLLUP (g, h)", "CUBE (g, p)",
                        "GROUPING SETS ((g), (h), ())", "s", "d", "label, added", "at::date",
                        "date_trunc('hour', at), m", "r, a[1]", "n % 3, h || label"});
        // With GROUP BY id, p is a column that only depends on the key.
        group_fraction_ = grouping == "p" || grouping == "id" || grouping == "CUBE (g, p)" ? "p"
                          : contains(grouping, "g") ? "g / 4.0"
                                                    : "";
        const std::string table =
            grouping == "id"   ? "small"
            : dice_.one_in(12) ? "large"
                               : dice_.pick({"small", "small", "filtered", "parted", "barrier"});
        std::string text = "SELECT " + std::string(dice_.one_in(15) ? "DISTINCT " : "") + column();
        for (int more = dice_.below(3); more > 0; --more) text += ", " + column();
        text += " FROM " + table + " WHERE " +
                dice_.pick({"true", "true", "true", "id < 5", "id < 0", "false", "n IS NULL"});
        if (dice_.one_in(2)) text += " AND " + condition();
        if (!grouping.empty()) text += " GROUP BY " + grouping;
        if (dice_.one_in(6)) text += " HAVING " + call() + " IS NOT NULL";
        if (dice_.one_in(5)) text += " ORDER BY 1";
        return text;
    }

    Dice dice_;
    std::string bad_fraction_;
    std::string group_fraction_;
    std::string value_;
    std::string order_;
    std::string filter_;
    bool interpolates_ = false;
};

class GeneratedQueries : public ServerTest {
  protected:
    // The parameter makes it a prepared statement, with a custom or a generic plan.
    Result run(const std::string& query, const std::string& accelerate, const std::string& batch) {
        db.run("DEALLOCATE ALL; SET multiselect.accelerate = " + accelerate +
               "; SET multiselect.batch = " + batch);
        Result result = db.attempt("PREPARE q(float8) AS " + query + "; EXECUTE q(0.3)");
        std::sort(result.rows.begin(), result.rows.end());
        return result;
    }
};

TEST_F(GeneratedQueries, GiveTheSameWithAndWithoutAccelerationAndTheNode) {
    db.run(kTables);
    const int count = by_effort(500, 1500, 100'000);
    int rewritten = 0;
    int batched = 0;
    int failing = 0;
    for (int seed = 0; seed < count; ++seed) {
        Generator generator(seed);
        const std::string settings =
            generator.settings() +
            (seed % 2 == 0 ? "SET plan_cache_mode = force_generic_plan" : "");
        const std::string query = generator.query();
        SCOPED_TRACE("seed " + std::to_string(seed) + ": " + settings + "\n" + query);
        db.run("RESET ALL;" + settings);
        const Result off = run(query, "off", "off");
        for (const std::string batch : {"off", "on"}) {
            SCOPED_TRACE("batch " + batch);
            const Result on = run(query, "on", batch);
            ASSERT_EQ(on.sqlstate, off.sqlstate) << on.message << off.message;
            ASSERT_EQ(on.message, off.message);
            ASSERT_EQ(on.column_names, off.column_names);
            ASSERT_EQ(on.column_types, off.column_types);
            ASSERT_EQ(on.rows, off.rows);
        }

        failing += !off.sqlstate.empty();
        std::string plan;
        for (const Row& line : db.attempt("EXPLAIN VERBOSE EXECUTE q(0.3)").rows) plan += line[0];
        ASSERT_FALSE(contains(plan, "(ORDER BY )")) << plan;
        rewritten += contains(plan, "multiselect_percentile");
        batched += contains(plan, kBatchNode);
    }
    std::printf("%d queries: %.1f%% rewritten, %.1f%% batched, %.1f%% raise an error\n", count,
                100.0 * rewritten / count, 100.0 * batched / count, 100.0 * failing / count);
    EXPECT_GT(rewritten, 0.8 * count);
    EXPECT_GT(batched, 0.5 * count);
    EXPECT_LT(failing, 0.2 * count);
}

}  // namespace
}  // namespace support
