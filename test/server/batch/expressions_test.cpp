// What the batch node does with expressions, beyond the results of their fast forms.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class BatchExpressions : public BatchTest {
  protected:
    BatchExpressions() {
        db.run(R"(
            CREATE TABLE t AS
            SELECT i, i % 7 AS g, nullif(i * 7919 % 1000, 5) AS x, 'row ' || i % 9 AS s,
                   timestamptz '2026-01-01 UTC' + i * interval '1 minute' AS at, jsonb_build_object('ms', i % 50 / 4.0) AS meta
            FROM generate_series(1, 5000) AS i;
            CREATE INDEX ON t (i);
            ANALYZE t)");
    }

    // What EXPLAIN has after "Row by Row: ".
    std::string slow_parts(const std::string& query) {
        const std::string plan = db.lines("EXPLAIN (COSTS OFF) " + query);
        EXPECT_TRUE(contains(plan, kBatchNode)) << plan;
        const std::string label = "Row by Row: ";
        if (!contains(plan, label)) return "";
        const size_t begin = plan.find(label) + label.size();
        return plan.substr(begin, plan.find('\n', begin) - begin);
    }
};

TEST_F(BatchExpressions, ExplainNamesWhatHasNoFastForm) {
    EXPECT_EQ(
        slow_parts(
            "SELECT to_char(at, 'DD'), median((meta ->> 'ms')::float8), count(*), sum(x) FILTER (WHERE s IN ('a', 'b'))"
            " FROM t WHERE g > 1 OR x IS NULL GROUP BY 1"),
        "");
    EXPECT_EQ(
        slow_parts(
            "SELECT median(1 + sqrt(x)), min(s), count(*) FILTER (WHERE s > 'a') FROM t WHERE s LIKE 'r_%' GROUP BY initcap(s)"),
        "(s ~~ 'r_%'::text), initcap(s), ('1'::double precision + sqrt((x)::double precision)), (s > 'a'::text), min(s)");
    EXPECT_EQ(slow_parts("SELECT median(x) FROM t GROUP BY to_char(at, s)"), "to_char(at, s)");
}

TEST_F(BatchExpressions, KeysAreComputedAboveIndexScansAndJoins) {
    for (const std::string from :
         {"t WHERE i < 90", "t JOIN (SELECT i FROM t WHERE g = 1) AS u USING (i)",
          "(SELECT * FROM t ORDER BY x, i LIMIT 900) AS t"}) {
        SCOPED_TRACE(from);
        check("SELECT date_trunc('hour', at), @ FROM " + from + " GROUP BY 1");
        EXPECT_TRUE(contains(slow_parts("SELECT median(x) FROM " + from + " GROUP BY initcap(s)"),
                             "initcap("));
    }
    // Above the join, it would not be NULL for the rows without a match.
    check(
        "SELECT k, @ FROM t LEFT JOIN (SELECT i, coalesce(x, 0) % 3 AS k FROM t WHERE g = 1) AS u USING (i) GROUP BY k, k + 1");
}

TEST_F(BatchExpressions, ARepeatedSubexpressionIsComputedOnce) {
    db.run(
        "CREATE FUNCTION told(int) RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RAISE NOTICE ''called''; RETURN $1; END';"
        "CREATE TABLE few AS SELECT * FROM t WHERE i <= 100");
    for (
        const std::string query :
        {"SELECT median(told(i)), sum(told(i) + 1), max(2 * told(i)) FILTER (WHERE told(i) > 3) FROM few",
         "SELECT median(told(i) + 1) FROM few GROUP BY told(i) % 3, told(i) / 50",
         "SELECT median(told(i)) FROM few WHERE told(i) > 0 GROUP BY told(i) % 3"}) {
        db.notices.clear();
        db.run(query);
        EXPECT_EQ(db.notices.size(), 100U) << query;
    }
}

TEST_F(BatchExpressions, EpochBucketsEndWhereTheServersDo) {
    for (const std::string divisor : {"7", "3600", "86400", "1e6", "-86400", "0.3"})
        check("SELECT floor(extract(epoch FROM at) / " + divisor +
              ") * 2, @, count(*) FROM t GROUP BY 1");
    check(
        "SELECT floor((i - 2500)::numeric / 1000), floor(x::numeric / 600), @ FROM t GROUP BY 1, 2");
}

// The quotient's scale falls as the dividend rises, so with a negative divisor the rounded quotient
// neither only rises nor only falls.
TEST_F(BatchExpressions, BucketsAreTriedOnASlicesEndsOnlyIfBothOperandsArePositive) {
    db.run(R"(
        CREATE TABLE edge (x numeric);
        INSERT INTO edge VALUES (8.9999999999999999), (9.0000000000000000), (9.1000000000000000))");
    EXPECT_EQ(db.value("SELECT sum(floor(abs(x) / -8.9999999999999998)), median(1) FROM edge"),
              "-5");
    for (const std::string sign : {"", "-"}) {
        for (const std::string divisor :
             {"8.9999999999999998", "-8.9999999999999998", "9.0000000000000001",
              "-9.0000000000000001", "(SELECT -8.9999999999999998)", "'-inf'", "'NaN'",
              "(SELECT NULL::numeric)"})
            check("SELECT @, sum(floor(" + sign + "abs(x) / " + divisor + ")) FROM edge");
    }
}

TEST_F(BatchExpressions, AStableFunctionSeesWhatAVolatileOneHasJustChanged) {
    db.run(R"(
        CREATE TABLE tz (i int, zone text, at timestamptz DEFAULT '2024-01-01 12:00 UTC');
        INSERT INTO tz VALUES (1, 'UTC'), (2, 'Asia/Tokyo'), (3, 'America/Lima');
        SET TimeZone = 'UTC')");
    const std::string change = "set_config('TimeZone', zone, true) IS NOT NULL";
    EXPECT_EQ(db.value("SELECT sum(extract(hour FROM at)), median(i) FROM tz WHERE " + change),
              "40");
    for (const std::string rest :
         {"string_agg(current_setting('TimeZone'), ' ') FROM tz WHERE #",
          "json_agg(at) FROM tz WHERE #",
          "count(*) FILTER (WHERE extract(hour FROM at) > 9) FROM tz WHERE #",
          "sum((SELECT extract(hour FROM at))) FROM tz WHERE #",
          "sum(extract(hour FROM at)) FROM tz WHERE # GROUP BY i % 2 ORDER BY 1",
          "sum(extract(hour FROM at)) FILTER (WHERE #) FROM tz",
          "bool_and(#), sum(extract(hour FROM at)) FROM tz",
          "bool_and(#), count(*) FROM tz WHERE extract(hour FROM at) < 20",
          "bool_and(#), current_setting('TimeZone') FROM tz GROUP BY i ORDER BY i",
          "sum(extract(hour FROM at)), # FROM tz GROUP BY zone",
          "bool_and(#), count(*) FROM tz GROUP BY extract(hour FROM at) ORDER BY 1"}) {
        const std::string query =
            "SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY i), " + with(rest, "#", change);
        EXPECT_EQ(db.run("SET LOCAL multiselect.accelerate = on;" + query), db.run(query)) << rest;
    }
}

TEST_F(BatchExpressions, AZoneMayBeDaysFromUtc) {
    check("SELECT @, at::timestamp AT TIME ZONE 'AAA100BBB,M1.1.3,M11.1.0' FROM t GROUP BY 2");
}

// The odd value comes early, late or never, and to some groups or workers only.
TEST_F(BatchExpressions, GroupsTurnFromCompactKeysToRecords) {
    db.run(R"(
        CREATE TABLE mixed AS
        SELECT i % 3 AS g, CASE WHEN i IN (4, 299999) THEN 1 / 3.0 ELSE round((i * 7919::int8 % 300007 - 9000) / 1000.0, 3) END AS number,
               CASE WHEN i IN (4, 299999) THEN interval '1 month' ELSE timestamp '2000-01-01' + i * 7919::int8 % 300007 * interval '1 minute' - '2000-01-09' END AS span
        FROM generate_series(1, 300000) AS i;
        ANALYZE mixed)");
    for (const std::string& settings :
         {kSerial, kSerial + "SET work_mem = '64kB'", kSerial + kWithoutNode, kParallel}) {
        db.run("RESET ALL;" + settings);
        for (const std::string column : {"number", "span"}) {
            for (const std::string rest : {"", " GROUP BY g"}) {
                const std::string fractions = "ARRAY[0, 0.01, 0.0311, 0.5, 1]";
                expect_same_rows(
                    "SELECT quantile_disc(" + column + ", " + fractions + ") FROM mixed" + rest,
                    "SELECT percentile_disc(" + fractions + ") WITHIN GROUP (ORDER BY " + column +
                        ") FROM mixed" + rest);
            }
        }
    }
}

TEST_F(BatchExpressions, EqualValuesComeBackAsTheyWent) {
    EXPECT_EQ(
        db.value(
            "SELECT multiselect(x, ARRAY[1, 2, 3, 4, 5, 6]) FROM unnest('{1.50, -0.000, 99999999999999.99, -1e-22, 1.5, 0.10000000000000000000}'::numeric[]) AS x"),
        "{-0.0000000000000000000001,0.000,0.10000000000000000000,1.5,1.50,99999999999999.99}");
    EXPECT_EQ(
        db.value(
            "SELECT multiselect(x, ARRAY[1, 2, 3]) FROM unnest('{1 day, 24:00, -1 day -01:00}'::interval[]) AS x"),
        "{\"-1 days -01:00:00\",24:00:00,\"1 day\"}");
}

}  // namespace
}  // namespace support
