// GROUPING SETS, ROLLUP and CUBE in the batch node.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class BatchGroupingSets : public BatchTest {
  protected:
    BatchGroupingSets() {
        db.run(R"(
            CREATE TABLE t (x int PRIMARY KEY, a int, b text, c numeric, d bool, e int, k int);
            INSERT INTO t SELECT i, nullif(i % 5, 4), nullif(chr(97 + i % 3), 'c'), i % 4 / 2.0, i % 7 = 0, i % 2, i % 701
            FROM generate_series(1, 9000) AS i;
            ANALYZE t)");
    }
};

TEST_F(BatchGroupingSets, GiveTheServersRows) {
    const std::string select =
        "SELECT a, b, GROUPING(a, b), @, count(*), count(DISTINCT k), sum(c), max(b),"
        " md5(array_agg(x ORDER BY x DESC)::text), avg(k) FILTER (WHERE d) FROM t";
    for (const std::string work_mem : {"4MB", "64kB"}) {
        db.run("SET work_mem = '" + work_mem + "'");
        for (const std::string sets :
             {"ROLLUP (a, b)", "CUBE (a, b, c, d, e)", "GROUPING SETS (a, b, a, (), ())",
              "DISTINCT ROLLUP (a, b), ROLLUP (a)", "a, ROLLUP (b)",
              "GROUPING SETS ((k, a), (b, k), b, ())"}) {
            check(select + " GROUP BY " + sets);
            check(select + " GROUP BY " + sets + " HAVING GROUPING(a) = 1 OR a > count(*) % 3");
        }
    }
}

TEST_F(BatchGroupingSets, AnEmptySetHasItsRowWithoutInput) {
    for (const std::string sets :
         {"()", "GROUPING SETS ((), ())", "ROLLUP (a)", "GROUPING SETS (a, (), b)"})
        check("SELECT @, count(*), array_agg(x), sum(c) FROM t WHERE k + x < 0 GROUP BY " + sets);
}

TEST_F(BatchGroupingSets, OutputsSeeOnlyTheKeysOfTheirSet) {
    check(
        "SELECT a + 1, upper(b), @, sum(a + 1), max(upper(b)) FROM t WHERE a + 1 > 0 GROUP BY CUBE (a, b)");
    check(
        "SELECT k % 3, (k % 3) * 2, GROUPING(k % 3), @, sum(k % 3) FROM t GROUP BY ROLLUP (k % 3)");
    check(
        "SELECT one, two, @ FROM (SELECT *, 1 AS one, a AS two FROM t) AS s GROUP BY CUBE (one, two, a)");
    check("SELECT x, b, a, @ FROM t WHERE k < 9 GROUP BY x, ROLLUP (a)");
    check(
        "SELECT (SELECT GROUPING(a) + a), @, rank(a) WITHIN GROUP (ORDER BY k) FROM t GROUP BY ROLLUP (a)");
}

TEST_F(BatchGroupingSets, AVolatileArgumentIsEvaluatedOnceForAllSets) {
    db.run(
        "CREATE SEQUENCE s; SELECT median(x), sum(nextval('s')) FROM t GROUP BY CUBE (a, b, c, d, e)");
    const std::string ours = db.value("SELECT currval('s')");
    db.run("ALTER SEQUENCE s RESTART;" + kWithoutNode +
           "SELECT median(x), sum(nextval('s')) FROM t GROUP BY CUBE (a, b, c, d, e)");
    EXPECT_EQ(ours, db.value("SELECT currval('s')"));
}

TEST_F(BatchGroupingSets, AreRescanned) {
    check(
        "SELECT o, l.* FROM generate_series(0, 2) AS o,"
        " LATERAL (SELECT a, @ FROM t WHERE k < o GROUP BY ROLLUP (a)) AS l");
    db.run("SET enable_material = off");
    check(
        "SELECT o, l.* FROM generate_series(0, 2) AS o"
        " LEFT JOIN (SELECT a, GROUPING(a), @ FROM t GROUP BY ROLLUP (a)) AS l ON o > 0 OR a IS NULL");
}

TEST_F(BatchGroupingSets, ShareOneMemoryLimitAndAreExplained) {
    db.run("SET work_mem = '128kB'; SET hash_mem_multiplier = 1");
    const std::string plan = analyzed("SELECT median(x) FROM t GROUP BY k, CUBE (d, e)");
    EXPECT_TRUE(contains(plan, "Grouping Sets: (k), (k, ")) << plan;
    EXPECT_FALSE(contains(plan, "Passes: 1\n")) << plan;
    EXPECT_LT(memory_usage(plan), 400) << plan;
}

}  // namespace
}  // namespace support
