// multiselect_by and quantile_by, against a plain sort.
#include "server/server_test.h"

namespace support {
namespace {

class RowAtRank : public ServerTest {
  protected:
    // The key is made of `n`, which is NULL in some rows and otherwise unique.
    void store(const std::string& value, const std::string& key) {
        db.run(
            "DROP TABLE IF EXISTS t; CREATE UNLOGGED TABLE t AS SELECT i, i % 3 AS g, CASE WHEN i % 5 > 0 THEN " +
            value + " END AS v, " + key +
            " AS k FROM generate_series(1, 9000) AS i,"
            " LATERAL (SELECT CASE WHEN i % 11 > 0 THEN i * 7919 % 9001 - 4000 END) AS s(n); ANALYZE t");
    }

    void expect_in_every_plan(const std::string& ours, const std::string& oracle) {
        for (const std::string& plan : {kSerial, kSerial + kWithoutNode, kParallel}) {
            for (const std::string work_mem : {"4MB", "64kB"}) {
                db.run("RESET ALL; SET work_mem = '" + work_mem + "';" + plan);
                expect_same_rows(ours, oracle);
            }
        }
    }

    void check() {
        for (const std::string groups : {"", " GROUP BY g"}) {
            expect_in_every_plan(
                "SELECT md5(ROW(multiselect_by(v, k, ARRAY[1, 2, 3, 4, 5, -1, 99999, NULL]), quantile_by(v, k, 0.3))::text) FROM t" +
                    groups,
                "SELECT md5(ROW(a[1:5] || ARRAY[a[n], NULL, NULL], a[ceil(0.3::float8 * n)])::text) FROM"
                " (SELECT array_agg(v ORDER BY k) AS a, count(*)::int AS n FROM t WHERE k IS NOT NULL" +
                    groups + ") AS s");
        }
    }
};

TEST_F(RowAtRank, TakesKeysAndValuesOfAnyType) {
    for (const auto& [value, key] : std::vector<std::pair<std::string, std::string>>{
             {"i", "n"},
             {"i::text COLLATE \"en-x-icu\"", "n"},
             {"md5(i::text)::uuid", "n / 7.0::float8"},
             {"json_build_object('i', i)", "n / 4.0"},
             {"i::int2", "n::text COLLATE \"en-x-icu\""},
             {"repeat(i::text, i % 9)", "'https://example.org/' || n"},
             {"point(i, 1)", "n * interval '1 hour'"}}) {
        if (needs_missing_icu(value + key)) continue;
        SCOPED_TRACE(value + " by " + key);
        store(value, key);
        check();
    }
}

// A group keeps pairs of key and value until it meets a NULL value, which may be after a spill or
// in one worker only.
TEST_F(RowAtRank, TakesValuesWithoutNullsOrWithLateOnes) {
    for (const std::string key : {"n", "n / 7.0::float8"}) {
        for (const std::string nulls : {"false", "i > 8990 AND g = 1"}) {
            SCOPED_TRACE(key + ", " + nulls);
            store("i::int8", key);
            db.run("UPDATE t SET v = CASE WHEN NOT (" + nulls + ") THEN -i END");
            check();
        }
    }
}

TEST_F(RowAtRank, ReturnsToastedValuesAndWholeRows) {
    store(
        "CASE WHEN abs(n) > 3990 THEN (SELECT string_agg(md5((i + j)::text), '') FROM generate_series(1, 200) AS j) END",
        "n");
    check();
    expect_in_every_plan("SELECT (multiselect_by(t, k, -2)).* FROM t",
                         "SELECT * FROM t WHERE k IS NOT NULL ORDER BY k DESC LIMIT 1 OFFSET 1");
}

TEST_F(RowAtRank, GivesDifferentRowsForDifferentRanksAmongTies) {
    for (const std::string key :
         {"n / 3000", "(n / 3000)::text", "round((n / 3000)::numeric, i % 3)"}) {
        store("i", key);
        expect_in_every_plan(
            "SELECT count(DISTINCT i), array_agg(k::numeric::int ORDER BY place) FROM"
            " unnest((SELECT multiselect_by(i, k, ARRAY(SELECT generate_series(1, 5000, 5))) FROM t))"
            " WITH ORDINALITY AS picked(i, place) JOIN t USING (i)",
            "SELECT count(*), array_agg(k::numeric::int ORDER BY place) FROM"
            " (SELECT k, row_number() OVER (ORDER BY k) AS place FROM t) AS s WHERE place % 5 = 1 AND place < 5000");
    }
}

TEST_F(RowAtRank, FollowsQuantileDiscIfTheKeyIsOrderedDescending) {
    store("i", "n");
    expect_in_every_plan(
        "SELECT quantile_by(i, k, 0.9 ORDER BY k DESC), quantile_by(i, k, 0.9 ORDER BY i DESC),"
        " multiselect_by(i, k, 1 ORDER BY k DESC), quantile_by(k, k, 0.9 ORDER BY k DESC) FROM t GROUP BY g",
        "SELECT (SELECT i FROM t WHERE k = a), (SELECT i FROM t WHERE k = b), (SELECT i FROM t WHERE k = c), a FROM"
        " (SELECT percentile_disc(0.9) WITHIN GROUP (ORDER BY k DESC), percentile_disc(0.9) WITHIN GROUP (ORDER BY k),"
        " min(k) FROM t GROUP BY g) AS s(a, b, c)");
}

TEST_F(RowAtRank, HintsAtTheOrderOfItsArguments) {
    store("i", "n");
    EXPECT_TRUE(contains(db.attempt("SELECT quantile_by(i, 0.5, k) FROM t").hint,
                         "quantile_by(id, x, 0.5)"));
    EXPECT_TRUE(contains(db.attempt("SELECT multiselect_by(i, 1, k) FROM t").hint,
                         "multiselect_by(id, x, 1)"));
}

TEST_F(RowAtRank, ServesAsAWindowFunction) {
    store("i::text", "n");
    for (const std::string frame :
         {"PARTITION BY g", "ORDER BY i", "ORDER BY i ROWS 9 PRECEDING"}) {
        expect_same_rows(
            "SELECT i, multiselect_by(v, k, -1) OVER (" + frame + ") FROM t WHERE i < 400",
            "SELECT i, (SELECT v FROM t WHERE k = s.k) FROM (SELECT i, max(k) OVER (" + frame +
                ") AS k FROM t WHERE i < 400) AS s");
    }
}

TEST_F(RowAtRank, RefusesWhatItCannotOrder) {
    store("i::text COLLATE \"C\"", "n::text");
    EXPECT_EQ(db.attempt("SELECT quantile_by(v, k, 0.5) FROM t").sqlstate, "42P21");
    EXPECT_EQ(db.attempt("SELECT quantile_by(v, k COLLATE \"default\", 0.5) FROM t").sqlstate, "");
    EXPECT_EQ(
        db.attempt(
              "SELECT quantile_by(i::text, k COLLATE \"C\", 0.5) OVER (), quantile_by(i::text, k, 0.5) OVER () FROM t")
            .sqlstate,
        "");
    EXPECT_EQ(db.attempt("SELECT quantile_by(v, k, 0.5) OVER () FROM t").sqlstate, "42P21");
    // The planner reduces the CASE to an arm whose collation is not that of the CASE.
    EXPECT_EQ(db.value("SELECT quantile_by(i, CASE WHEN true THEN k ELSE v END, 0.5) FROM t"),
              db.value("SELECT quantile_by(i, k COLLATE \"C\", 0.5) FROM t"));
    for (const std::string rows : {"true", "false"})
        EXPECT_EQ(
            db.attempt("SELECT quantile_by(i, point(i, i), 0.5) FROM t WHERE " + rows).sqlstate,
            "42883");
    EXPECT_EQ(db.attempt("SELECT quantile_by(i, g, 2) FROM t").sqlstate,
              db.attempt("SELECT quantile_disc(g, 2) FROM t").sqlstate);
    EXPECT_EQ(db.value("SELECT quantile_by(i, NULL::int, 0.5) FROM t"), "NULL");
}

}  // namespace
}  // namespace support
