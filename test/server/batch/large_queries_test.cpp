// Queries with very many arms, terms or partitions. `make bench-growth` measures their time.
#include "support/large_queries.h"

#include "server/batch/batch_test.h"

namespace support {
namespace {

class BatchLargeQueries : public BatchTest {
  protected:
    BatchLargeQueries() {
        db.run(R"(
            CREATE TABLE t AS
            SELECT i AS x, nullif(i % 40, 7) AS k, 'c' || nullif(i * i % 310, 9) AS s FROM generate_series(1, 2000) AS i;
            ANALYZE t)");
    }

    bool has_slow_part(const std::string& query) {
        return contains(db.lines("EXPLAIN " + query), "Row by Row");
    }
};

TEST_F(BatchLargeQueries, GiveTheServersAnswersOnBothSidesOfTheLimit) {
    for (const int size : {3, 60, 140, 600}) {
        SCOPED_TRACE(size);
        check("SELECT " + case_with_arms(size) + ", @ FROM t GROUP BY 1");
        check("SELECT @, count(*) FROM t WHERE " + or_with_terms(size));
        check("SELECT " + or_with_terms(size) + ", @ FROM t GROUP BY 1");
        check("SELECT @, sum(" + nested_lists(size) + ") FROM t");
        check("SELECT @, sum(coalesce(" + repeated("nullif(k / #, 1)", size, ", ") + ")) FROM t");
        check("SELECT @, sum(x" + repeated(" + k", size) + ") FROM t WHERE k" +
              repeated(" + k", size) + " > 0");
        check("SELECT @, count(*) FROM t WHERE " + repeated("abs(x) <> 3 * #", size, " AND "));
    }
}

TEST_F(BatchLargeQueries, OnlyAVeryLargeExpressionIsLeftToTheServer) {
    EXPECT_FALSE(has_slow_part("SELECT median(x) FROM t GROUP BY " + case_with_arms(100)));
    EXPECT_TRUE(has_slow_part("SELECT median(x) FROM t GROUP BY " + case_with_arms(1000)));
    // It is evaluated once, however large it is.
    EXPECT_FALSE(has_slow_part("SELECT median(x) FROM t WHERE k = ANY (ARRAY[" +
                               repeated("pg_backend_pid() + #", 2000, ", ") + "])"));
}

// Each level leaves two parameters. A walk of the subquery behind each would never end.
TEST_F(BatchLargeQueries, NestedSubqueriesAreAnalysedOnce) {
    check("SELECT @ FROM t WHERE (x, k) = " + repeated("(SELECT x, k FROM t WHERE (x, k) = ", 40) +
          "(5, 5)" + repeated(")", 40));
}

TEST_F(BatchLargeQueries, PartitionsShareTheirStepsOnlyIfTheyAgree) {
    db.run(R"(
        CREATE TABLE parts (LIKE t) PARTITION BY RANGE (x);
        CREATE TABLE reordered (s text, k int, x int);
        ALTER TABLE parts ATTACH PARTITION reordered FOR VALUES FROM (500) TO (550);
        DO $$ BEGIN FOR i IN 0..40 LOOP
            CONTINUE WHEN i = 10;
            EXECUTE format('CREATE TABLE p%s PARTITION OF parts FOR VALUES FROM (%s) TO (%s)', i, 50 * i, 50 * i + 50);
        END LOOP; END $$;
        INSERT INTO parts TABLE t;
        ANALYZE parts)");
    check("SELECT " + case_with_arms(50) + ", @ FROM parts WHERE k > 2 GROUP BY 1");
    check(
        "SELECT @, count(*) FROM (SELECT x FROM t WHERE k > 2 UNION ALL SELECT x FROM t WHERE k > 3"
        " UNION ALL SELECT k FROM t WHERE k > 3 UNION ALL SELECT x FROM t WHERE k > 2) AS u");
    // The first partition is pruned from all scans but the first.
    check(
        "SELECT o, l.* FROM generate_series(0, 3) AS o, LATERAL (SELECT @, count(*) FROM parts"
        " WHERE x > 100 * o AND k > o AND k NOT IN (SELECT k FROM t WHERE x = o + 20)) AS l");

    const std::string bytes =
        "SELECT median(x), (SELECT sum(total_bytes) FROM pg_backend_memory_contexts"
        " WHERE name = 'multiselect steps') FROM parts WHERE x < @ GROUP BY " +
        case_with_arms(50);
    EXPECT_LT(std::stol(db.run(with(bytes, "@", "2000"))[0][1]),
              4 * std::stol(db.run(with(bytes, "@", "100"))[0][1]));
}

}  // namespace
}  // namespace support
