// What the planner hook does beside giving the same answers.
#include "server/server_test.h"

namespace support {
namespace {

const std::string kMedian = "SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY x) FROM t";

class Accelerate : public ServerTest {
  protected:
    Accelerate() {
        db.run(
            R"(
            CREATE TABLE t AS SELECT i % 4 AS g, i::float8 AS x FROM generate_series(1, 20001) AS i;
            ANALYZE t;
            LOAD 'multiselect';
            SET multiselect.accelerate = on)");
    }

    static bool is_accelerated(Connection& connection, const std::string& query) {
        return contains(connection.lines("EXPLAIN VERBOSE " + query), "multiselect_percentile");
    }
    bool is_accelerated(const std::string& query) { return is_accelerated(db, query); }

    void expect_cached_plan(bool accelerated) {
        EXPECT_EQ(is_accelerated("EXECUTE p"), accelerated);
        EXPECT_EQ(db.value("EXECUTE p"), "10001");
    }
};

TEST_F(Accelerate, AllowsHashingAndParallelPlans) {
    db.run(kWithoutNode);
    expect_plan(kMedian + " GROUP BY g", "HashAggregate");
    db.run(kParallel);
    expect_plan(kMedian, "Partial Aggregate");
    EXPECT_EQ(db.value(kMedian), "10001");

    // From PostgreSQL 16 on, the planner copies a query when it makes an outer join an inner one.
    db.run("CREATE TABLE u AS SELECT generate_series(0, 3) AS g; ANALYZE u");
    const std::string joined = kMedian + " LEFT JOIN u USING (g) WHERE u.g >= 0";
    expect_plan(joined, "Partial Aggregate");
    EXPECT_EQ(db.value(joined), "10001");
}

// From PostgreSQL 17 on, a window's run condition has a copy of the call that only EXPLAIN reads.
TEST_F(Accelerate, ExplainShowsTheOrderOfEveryCopyOfACall) {
    const std::string explain = R"(
        EXPLAIN VERBOSE SELECT * FROM (
            SELECT count(percentile_cont(0.5) WITHIN GROUP (ORDER BY x)) OVER (ORDER BY g) AS c
            FROM t GROUP BY g) AS s
        WHERE c <= 3)";
    // As 16.2 does. This connection has not loaded the library.
    if (Connection(database).attempt(explain).sqlstate == "XX000") {
        GTEST_SKIP() << "the server fails to plan this query by itself";
    }
    const std::string plan = db.lines(explain);
    EXPECT_TRUE(contains(plan, "multiselect_percentile")) << plan;
    EXPECT_FALSE(contains(plan, "(ORDER BY )")) << plan;
}

TEST_F(Accelerate, CollectsAndSelectsOnceForSeveralCalls) {
    db.run(
        "SET plan_cache_mode = force_generic_plan;"
        " PREPARE p(numeric) AS SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY x),"
        " percentile_disc($1) WITHIN GROUP (ORDER BY x),"
        " percentile_cont(ARRAY[0.99, 0.1]) WITHIN GROUP (ORDER BY x) FROM t");
    EXPECT_EQ(selections_of("EXECUTE p(0.95)").size(), 1U);
    EXPECT_EQ(db.run("EXECUTE p(0.95)")[0], (Row{"10001", "19001", "{19801,2001}"}));
}

TEST_F(Accelerate, EvaluatesTheFractionAsOftenAsTheBuiltin) {
    db.run(
        R"(
        CREATE FUNCTION noisy(f float8) RETURNS float8 STABLE LANGUAGE plpgsql
        AS 'BEGIN RAISE NOTICE ''called''; RETURN f; END')");
    const std::string query =
        "SELECT percentile_cont(noisy(0.1)) WITHIN GROUP (ORDER BY x),"
        " percentile_disc(noisy(0.2)) WITHIN GROUP (ORDER BY x) FROM t GROUP BY g";
    ASSERT_TRUE(is_accelerated(query));
    for (const std::string setting : {"on", "off"}) {
        db.notices.clear();
        db.run("SET multiselect.accelerate = " + setting + ";" + query);
        EXPECT_EQ(db.notices.size(), 8U) << setting;
    }
}

TEST_F(Accelerate, ReachesIntoViewsAndFunctionsButStoresNothing) {
    const std::string objects = R"(
        CREATE VIEW v AS @;
        CREATE MATERIALIZED VIEW m AS @;
        CREATE FUNCTION inlined() RETURNS SETOF float8 STABLE BEGIN ATOMIC @; END;
        CREATE FUNCTION procedural() RETURNS float8 LANGUAGE plpgsql AS 'BEGIN RETURN (@); END')";
    db.run(with(objects, "@", kMedian));
    for (const std::string query : {"TABLE v", "SELECT * FROM inlined()", "SELECT procedural()",
                                    "REFRESH MATERIALIZED VIEW m; TABLE m"}) {
        EXPECT_EQ(selections_of(query).size(), 1U) << query;
    }
    EXPECT_FALSE(contains(db.value("SELECT pg_get_viewdef('v') || pg_get_viewdef('m')"
                                   " || pg_get_functiondef('inlined'::regproc)"),
                          "multiselect"));
    db.run("DROP EXTENSION multiselect");
    EXPECT_EQ(db.run("SELECT *, procedural() FROM v, m, inlined()")[0], Row(4, "10001"));
}

TEST_F(Accelerate, CachedPlansFollowTheSettingAndTheExtension) {
    db.run("PREPARE p AS " + kMedian);
    expect_cached_plan(true);
    db.run("SET multiselect.accelerate = off");
    expect_cached_plan(false);
    db.run("SET multiselect.accelerate = on");
    expect_cached_plan(true);
    Connection(database).run(
        "CREATE SCHEMA elsewhere; ALTER EXTENSION multiselect SET SCHEMA elsewhere");
    expect_cached_plan(true);
    Connection(database).run("DROP EXTENSION multiselect");
    expect_cached_plan(false);
}

TEST_F(Accelerate, IgnoresLookAlikes) {
    db.run(
        R"(
        CREATE SCHEMA evil;
        CREATE FUNCTION evil.step(float8, float8) RETURNS float8
            LANGUAGE sql AS 'SELECT -1::float8';
        CREATE AGGREGATE evil.multiselect_percentile_cont(float8 ORDER BY float8)
            (SFUNC = evil.step, STYPE = float8);
        SET search_path = evil, public)");
    EXPECT_EQ(db.value(kMedian), "10001");
    db.run(
        "ALTER EXTENSION multiselect"
        " ADD AGGREGATE evil.multiselect_percentile_cont(float8 ORDER BY float8)");
    EXPECT_EQ(db.value(kMedian), "10001");
    EXPECT_EQ(selections_of(kMedian).size(), 1U);
}

TEST_F(Accelerate, BypassesNoPermission) {
    db.run(
        "SET client_min_messages = error; DROP ROLE IF EXISTS reader; CREATE ROLE reader;"
        "GRANT SELECT ON t TO reader; SET ROLE reader; PREPARE p AS " +
        kMedian);
    expect_cached_plan(true);
    Connection owner(database);
    owner.run("REVOKE ALL ON FUNCTION percentile_cont(float8, float8) FROM PUBLIC");
    EXPECT_EQ(db.attempt("EXECUTE p").sqlstate, "42501");
    owner.run(
        "GRANT ALL ON FUNCTION percentile_cont(float8, float8) TO PUBLIC;"
        "REVOKE ALL ON FUNCTION multiselect_percentile_cont(float8, float8) FROM PUBLIC");
    expect_cached_plan(false);
    db.run("RESET ROLE; DROP OWNED BY reader; DROP ROLE reader");
}

TEST_F(Accelerate, LeavesSomeCallsAlone) {
    EXPECT_FALSE(is_accelerated(with(kMedian, "0.5", "random()")));
    EXPECT_FALSE(is_accelerated(with(kMedian, "BY x", "BY x + random()")));
    EXPECT_FALSE(is_accelerated(
        with(kMedian, "SELECT", "SELECT percentile_disc(random()) WITHIN GROUP (ORDER BY x),")));
    EXPECT_TRUE(is_accelerated(
        with(kMedian, "SELECT", "SELECT percentile_disc(random()) WITHIN GROUP (ORDER BY g),")));
}

TEST_F(Accelerate, RunsNoSubqueryEarlierThanTheBuiltin) {
    const std::string failing = "(SELECT generate_series(0.1, 0.2, 0.1))";
    db.run(kParallel);
    EXPECT_EQ(db.value(with(kMedian, "FROM", "FILTER (WHERE x > 0 OR x = " + failing + ") FROM")),
              "10001");
    EXPECT_EQ(db.attempt(with(kMedian, "0.5", failing) + " WHERE x < 0 GROUP BY g").sqlstate, "");
    db.run(kSerial);
    EXPECT_EQ(db.attempt(with(kMedian, " FROM",
                              ", percentile_disc(2) WITHIN GROUP (ORDER BY g), percentile_cont(" +
                                  failing + ") WITHIN GROUP (ORDER BY x) FROM"))
                  .sqlstate,
              "22003");
}

TEST_F(Accelerate, KeepsTheBuiltinsBreakdowns) {
    for (const std::string values :
         {"'{inf,inf}'::float8[]", "'{-1.7e308,1.7e308}'::float8[]", "'{-inf,1}'::float8[]",
          "'{-170000000 years,170000000 years}'::interval[]"}) {
        const std::string query = with(kMedian, "FROM t", "FROM unnest(" + values + ") AS x");
        EXPECT_TRUE(is_accelerated(query));
        const Result on = db.attempt(query);
        const Result off = db.attempt("SET LOCAL multiselect.accelerate = off;" + query);
        EXPECT_EQ(on.rows, off.rows);
        EXPECT_EQ(on.sqlstate, off.sqlstate);
        EXPECT_NE(on.rows, db.run("SELECT median(x) FROM unnest(" + values + ") AS x"));
    }
}

TEST_F(Accelerate, TakesMoreFractionsThanOurOwnLimit) {
    const std::string query =
        "SELECT cardinality(percentile_disc(array_fill(0.5, ARRAY[1000001]))"
        " WITHIN GROUP (ORDER BY x)) FROM t";
    ASSERT_TRUE(is_accelerated(query));
    EXPECT_EQ(db.value(query), "1000001");
}

TEST_F(Accelerate, CanBeTurnedOnForADatabase) {
    db.run(
        "ALTER DATABASE test SET session_preload_libraries = multiselect;"
        " ALTER DATABASE test SET multiselect.accelerate = on");
    Connection later(database);
    EXPECT_TRUE(is_accelerated(later, kMedian));
}

// json has no order, but these rows differ before it is reached.
TEST_F(Accelerate, NeverComparesAValueWithItself) {
    db.run("CREATE TABLE r AS SELECT i * 7919 % 30011 AS i FROM generate_series(1, 30010) AS i");
    const std::string row = "(i, '{}'::json)";
    for (const std::string work_mem : {"4MB", "64kB"}) {
        db.run("SET work_mem = '" + work_mem + "'");
        EXPECT_EQ(db.run("SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY " + row +
                         "), median(" + row + ") FROM r")[0],
                  Row(2, "(15005,{})"));
    }
    EXPECT_EQ(db.value("SELECT median(" + row +
                       ") OVER (ORDER BY i ROWS 99 PRECEDING) FROM r"
                       " WHERE i <= 500 ORDER BY i DESC LIMIT 1"),
              "(450,{})");
}

TEST_F(Accelerate, RunsNoSubqueryOfItsInputThatIsNeverNeeded) {
    db.run("CREATE TABLE u AS SELECT generate_series(0, 3) AS g; ANALYZE u;" + kParallel +
           "SET parallel_tuple_cost = 10");
    for (const std::string from :
         {"t WHERE x >= 0 OR x = @", "t JOIN u ON t.g = u.g AND (x >= u.g OR x = @)",
          "(SELECT * FROM t WHERE x >= 0 OR x = @ OFFSET 0) AS s",
          "(SELECT CASE WHEN x >= 0 THEN x ELSE @ END AS x FROM t UNION ALL SELECT x FROM t) AS s",
          "t GROUP BY CASE WHEN x < 0 THEN @ END"}) {
        const std::string query =
            with(kMedian, "FROM t", "FROM " + with(from, "@", "(SELECT generate_series(1, 2))"));
        EXPECT_EQ(db.value("SET LOCAL multiselect.accelerate = off;" + query), "10001") << from;
        EXPECT_TRUE(is_accelerated(query)) << from;
        EXPECT_EQ(db.attempt(query).rows, std::vector<Row>{{"10001"}}) << from;
    }
}

TEST_F(Accelerate, SeesVolatileFunctionsInSubqueries) {
    db.run("CREATE SEQUENCE s");
    for (const std::string subquery :
         {"(SELECT nextval('s') WHERE x > 0)", "(SELECT (SELECT nextval('s')) WHERE x > 0)",
          "(SELECT max(v) FROM (SELECT nextval('s') WHERE x > 0) AS i(v))",
          "(SELECT nextval('s'))"}) {
        EXPECT_FALSE(is_accelerated(with(kMedian, "BY x", "BY " + subquery))) << subquery;
        EXPECT_FALSE(
            is_accelerated(with(kMedian, " FROM", " FILTER (WHERE x < " + subquery + ") FROM")))
            << subquery;
    }
    EXPECT_TRUE(is_accelerated(with(kMedian, "BY x", "BY (SELECT 2 * x WHERE x > 0)")));
}

TEST_F(Accelerate, ChangingTheSettingKeepsOtherPlans) {
    // The planner evaluates planned(), and so announces each plan.
    db.run(with(R"(
        SET multiselect.accelerate = off;
        CREATE FUNCTION planned() RETURNS float8 IMMUTABLE LANGUAGE plpgsql
        AS 'BEGIN RAISE NOTICE ''planned''; RETURN 0; END';
        CREATE FUNCTION fast() RETURNS float8 SET multiselect.accelerate = on LANGUAGE plpgsql
        AS 'BEGIN RETURN (@ WHERE x > planned()); END';
        PREPARE other AS SELECT count(*) FROM t WHERE x > planned())",
                "@", kMedian));
    db.run("SELECT fast(); EXECUTE other");
    db.notices.clear();
    db.run("SELECT fast(); EXECUTE other; SELECT fast()");
    db.run("SET LOCAL multiselect.accelerate = on; EXECUTE other");
    db.run("EXECUTE other");
    EXPECT_EQ(db.notices, Row{});
    EXPECT_EQ(selections_of("SELECT fast()").size(), 1U);
}

TEST_F(Accelerate, ReachesPlansFromBeforeTheLibraryWasLoaded) {
    Connection late(database);
    late.run("PREPARE p AS " + kMedian +
             "; EXECUTE p; LOAD 'multiselect'; SET multiselect.accelerate = on");
    EXPECT_TRUE(is_accelerated(late, "EXECUTE p"));
}

TEST_F(Accelerate, LeavesOtherPlannerHooksTheQueryAsItWas) {
    const std::string hook = compiled_module("deparse_hook");
    for (const std::string loading :
         {"LOAD '@'; LOAD 'multiselect';", "LOAD 'multiselect'; LOAD '@';"}) {
        Connection hooked(database);
        hooked.run(with(loading, "@", hook) + kParallel);
        for (
            const std::string& query :
            {kMedian, kMedian + " GROUP BY g ORDER BY 1",
             kMedian +
                 " GROUP BY g HAVING percentile_disc(0.1) WITHIN GROUP (ORDER BY x DESC) > 18000 ORDER BY g",
             with(kMedian, " FROM",
                  ", sum(percentile_cont(0.9) WITHIN GROUP (ORDER BY x)) OVER () FROM")}) {
            SCOPED_TRACE(loading + query);
            hooked.notices.clear();
            const std::vector<Row> rows = hooked.run("SET multiselect.accelerate = off;" + query);
            EXPECT_EQ(hooked.run("SET multiselect.accelerate = on;" + query), rows);
            ASSERT_EQ(hooked.notices.size(), 2U);
            EXPECT_EQ(hooked.notices[1], hooked.notices[0]);
            EXPECT_EQ(db.attempt(hooked.notices[1]).rows, rows);
            EXPECT_TRUE(contains(hooked.lines("EXPLAIN VERBOSE " + query),
                                 "PARTIAL multiselect_percentile"));
        }
    }
}

TEST_F(Accelerate, AnyRoleCanTurnItOn) {
    const auto accelerates = [&](const std::string& options) {
        Connection analyst(database + " user=analyst " + options);
        return is_accelerated(analyst, kMedian);
    };
    db.run(
        "SET client_min_messages = error; DROP ROLE IF EXISTS analyst; CREATE ROLE analyst LOGIN;"
        " GRANT SELECT ON t TO analyst");
    EXPECT_FALSE(accelerates(""));
    EXPECT_TRUE(accelerates(
        "options='-c local_preload_libraries=multiselect -c multiselect.accelerate=on'"));
    Connection(database + " user=analyst").run(R"(
        LOAD '$libdir/plugins/multiselect';
        ALTER ROLE CURRENT_USER SET local_preload_libraries = multiselect;
        ALTER ROLE CURRENT_USER SET multiselect.accelerate = on)");
    EXPECT_TRUE(accelerates(""));
    // The library now goes by two names, in the workers too, and must be loaded once.
    EXPECT_EQ(Connection(database + " user=analyst")
                  .run(kParallel + with(kMedian, " FROM", ", median(x) FROM"))[0],
              Row(2, "10001"));
    db.run("DROP OWNED BY analyst; DROP ROLE analyst");
}

}  // namespace
}  // namespace support
