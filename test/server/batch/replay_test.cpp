// Aggregates whose input the batch node holds back: those with ORDER BY, the ordered-set ones, and
// those whose state grows.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class BatchReplay : public BatchTest {
  protected:
    BatchReplay() {
        db.run(R"(
            CREATE TABLE t AS
            SELECT i AS x, i % 7 AS g, nullif(i * 7919 % 1201, 7) AS k,
                   CASE WHEN i % 11 > 0 THEN repeat(md5(i::text), CASE WHEN i % 500 = 1 THEN 3000 ELSE 1 END) END AS s
            FROM generate_series(1, 9000) AS i;
            ANALYZE t)");
    }

    // Without groups, with few and with many; in memory and past it.
    void check_calls(const std::string& calls) {
        SCOPED_TRACE(calls);
        const std::string columns = "@, md5(ROW(" + calls + ")::text) FROM t";
        for (const std::string work_mem : {"4MB", "64kB"}) {
            db.run("SET work_mem = '" + work_mem + "'");
            check("SELECT " + columns);
            check("SELECT " + columns + " WHERE x < 0");
            check("SELECT g, " + columns + " GROUP BY g");
            check("SELECT k, " + columns + " GROUP BY k");
        }
    }
};

TEST_F(BatchReplay, FollowsOrderBy) {
    check_calls(
        "array_agg(k ORDER BY k DESC), array_agg(k ORDER BY k NULLS FIRST), array_agg(s ORDER BY s)");
    check_calls(
        "string_agg(s, ',' ORDER BY k DESC NULLS LAST, x), string_agg(s, g::text ORDER BY s USING ~>~)");
    check_calls(
        "jsonb_object_agg(x, k / 4.0 ORDER BY -x) FILTER (WHERE x % 3 = 0), array_agg(7 ORDER BY k)");
    check_calls(
        "sum(k / 7.0::float8 ORDER BY x DESC), max(s ORDER BY x), count(k ORDER BY s), median(k ORDER BY x)");
    check_calls(
        "array_agg(ROW(k, s) ORDER BY (SELECT -x)), string_agg(NULL::text, ',' ORDER BY x)");
}

TEST_F(BatchReplay, TellsRowsOfSeveralArgumentsApart) {
    check_calls("string_agg(DISTINCT (k % 9)::text, g::text), regr_count(DISTINCT k % 5, x % 3)");
    check_calls("json_object_agg(DISTINCT x % 4, left(s, 1) ORDER BY left(s, 1) DESC)");
}

// Appending to our own state may spill the collection from which the row is being replayed.
TEST_F(BatchReplay, ServesOurOwnAggregatesWhenTheBudgetIsJustSpent) {
    db.run("SET work_mem = '64kB'");
    for (int rows = 200; rows < 2500; rows += 23) {
        const std::string query =
            "SELECT least(x, 2), weighted_quantile_disc(DISTINCT md5(x::text), x, 0.5) FROM t WHERE x < " +
            std::to_string(rows) + " GROUP BY 1";
        expect_same_rows(query, "SET LOCAL multiselect.batch = off;" + query);
    }
}

TEST_F(BatchReplay, ServesOrderedSetAndHypotheticalAggregates) {
    check_calls(
        "mode() WITHIN GROUP (ORDER BY k), percentile_cont(ARRAY[0.1, 0.9]) WITHIN GROUP (ORDER BY k)");
    check_calls(
        "rank(600, 'b') WITHIN GROUP (ORDER BY k DESC, s), dense_rank(5) WITHIN GROUP (ORDER BY k % 9),"
        " cume_dist(NULL) WITHIN GROUP (ORDER BY k) FILTER (WHERE x > 100)");
    check(
        "SELECT @, percent_rank(g * 100) WITHIN GROUP (ORDER BY k),"
        " percentile_disc(g / 7.0) WITHIN GROUP (ORDER BY s) FROM t GROUP BY g");
}

TEST_F(BatchReplay, KeepsTheOrderOfTheInputThroughSpillsAndPasses) {
    db.run("SET work_mem = '64kB'; SET hash_mem_multiplier = 1");
    for (const std::string key : {"g", "k"}) {
        const std::string query =
            "SELECT median(x), array_agg(x@), md5(string_agg(s, ','@)) FROM t GROUP BY " + key;
        EXPECT_FALSE(contains(analyzed(with(query, "@", "")), "Disk Usage: 0"));
        expect_same_rows(with(query, "@", ""), kWithoutNode + with(query, "@", " ORDER BY x"));
        db.run("RESET multiselect.batch");
    }
}

TEST_F(BatchReplay, StartsFromTheFirstStateAndServesRescans) {
    db.run("CREATE AGGREGATE gather(int) (SFUNC = array_append, STYPE = int[], INITCOND = '{0}')");
    check_calls("gather(k ORDER BY x), cardinality(gather(k) FILTER (WHERE g = 1))");
    db.run("RESET work_mem; SET enable_material = off");
    check(
        "SELECT o, l.* FROM generate_series(1, 3) AS o LEFT JOIN (SELECT @, md5(gather(k ORDER BY x)::text),"
        " sum(k / 2.0), avg(x::int8) FROM t GROUP BY g) AS l(m) ON o > 1 OR m IS NULL");
}

TEST_F(BatchReplay, RaisesTheErrorsOfSortKeysAndChecksTheirRights) {
    for (const std::string call : {"array_agg", "median"}) {
        EXPECT_EQ(db.attempt("SELECT median(x), " + call + "(x ORDER BY 1 / g) FROM t GROUP BY k")
                      .sqlstate,
                  "22012");
    }
    db.run(R"(
        CREATE FUNCTION secret(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1; END';
        REVOKE ALL ON FUNCTION secret FROM PUBLIC;
        SET ROLE pg_read_all_data)");
    EXPECT_EQ(
        db.attempt(
              "SELECT median(x), array_agg(x ORDER BY secret(x)) FROM t WHERE x < 0 GROUP BY g")
            .sqlstate,
        "42501");
}

TEST_F(BatchReplay, EvaluatesDirectArgumentsWithoutAFinalFunction) {
    db.run(R"(
        CREATE AGGREGATE total(int ORDER BY int) (SFUNC = int4pl, STYPE = int, INITCOND = 0);
        CREATE SEQUENCE calls)");
    const std::string query =
        "SELECT median(x), total(nextval('calls')::int) WITHIN GROUP (ORDER BY g) FROM t GROUP BY g";
    expect_plan(query, kBatchNode);
    const size_t groups = db.run(query).size();
    EXPECT_EQ(db.value("SELECT last_value FROM calls"), std::to_string(groups));
}

}  // namespace
}  // namespace support
