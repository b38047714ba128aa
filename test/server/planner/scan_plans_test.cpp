// Which scan the planner takes below the batch node.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class ScanPlans : public BatchTest {
  protected:
    // In time order. The first queues have the most rows.
    ScanPlans() {
        db.run(R"(
            CREATE UNLOGGED TABLE t AS
            SELECT i AS at, (random() ^ 3 * 299)::int AS queue, (random() * 49)::int AS tenant, random() AS x,
                   repeat('p', 150) AS padding
            FROM generate_series(1, 100000) AS i;
            CREATE TABLE parts (LIKE t) PARTITION BY RANGE (at);
            CREATE UNLOGGED TABLE early PARTITION OF parts FOR VALUES FROM (0) TO (50000);
            CREATE UNLOGGED TABLE late PARTITION OF parts DEFAULT;
            INSERT INTO parts TABLE t;
            CREATE INDEX ON t (at);
            CREATE INDEX ON t (queue);
            CREATE INDEX ON t (tenant, at);
            CREATE INDEX ON parts (queue);
            ANALYZE t, early, late)");
    }

    void expect_scans(const std::string& query, const std::string& servers,
                      const std::string& ours) {
        SCOPED_TRACE(query);
        expect_plan(with(query, "@", "percentile_disc(0.3) WITHIN GROUP (ORDER BY x)"),
                    "->  " + servers);
        expect_plan(with(query, "@", "quantile_disc(x, 0.3)"), "->  " + ours);
        check(query);
    }
};

TEST_F(ScanPlans, AFirstPageOfLargeGroupsScansTheTable) {
    for (const std::string table : {"t", "parts"}) {
        const std::string query = "SELECT queue, @ FROM " + table + " GROUP BY 1 ORDER BY 1";
        expect_scans(query + " LIMIT 10", "Index Scan", "Seq Scan");
        // The last queues are small.
        EXPECT_FALSE(is_batched(with(query, "@", "median(x)") + " DESC LIMIT 10")) << table;
    }
}

TEST_F(ScanPlans, AFirstPageWithoutTheLargeGroupsWalksTheIndex) {
    EXPECT_FALSE(is_batched(
        "SELECT queue, median(x) FROM t WHERE queue > 30 GROUP BY 1 ORDER BY 1 LIMIT 5"));
}

TEST_F(ScanPlans, ALimitNeedsNoGroups) {
    db.run("CREATE INDEX ON t (queue, x)");
    db.run("VACUUM t");
    for (const std::string rest : {"LIMIT 1", "WHERE tenant = 1 GROUP BY tenant LIMIT 1"})
        expect_same_rows(
            "SELECT median(x), count(DISTINCT queue) FROM t " + rest,
            "SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY x), count(DISTINCT queue) FROM t " +
                rest);
}

TEST_F(ScanPlans, AFirstPageOfManySmallGroupsWalksTheIndex) {
    const std::string query = "SELECT at, median(x) FROM t GROUP BY 1 ORDER BY 1 LIMIT 30";
    EXPECT_FALSE(is_batched(query));
    expect_plan(query, "Index Scan");
}

TEST_F(ScanPlans, AnIndexOutOfTheTablesOrderPaysForItsLookups) {
    db.run("SET random_page_cost = 1");
    expect_scans("SELECT @ FROM t WHERE queue > 100", "Index Scan", "Bitmap Heap Scan");
    db.run("SET enable_bitmapscan = off");
    expect_scans("SELECT @ FROM t WHERE queue > 100", "Index Scan", "Seq Scan");
    expect_scans("SELECT @ FROM t WHERE at > 70000", "Index Scan", "Index Scan");
}

TEST_F(ScanPlans, AnIndexInTheTablesOrderNeedsNoBitmap) {
    expect_scans("SELECT @ FROM t WHERE tenant = 7", "Bitmap Heap Scan", "Index Scan");
    expect_scans("SELECT @ FROM t WHERE tenant IN (7, 9)", "Bitmap Heap Scan", "Bitmap Heap Scan");
    // Within a day, this index jumps from page to page.
    db.run("CREATE INDEX ON t ((at / 10000), x); ANALYZE t");
    expect_scans("SELECT @ FROM t WHERE at / 10000 BETWEEN 2 AND 3", "Bitmap Heap Scan",
                 "Bitmap Heap Scan");
    db.run("SET enable_indexscan = off");
    expect_scans("SELECT @ FROM t WHERE tenant = 7", "Bitmap Heap Scan", "Bitmap Heap Scan");
}

TEST_F(ScanPlans, AnIndexThatServesMoreConditionsInTheTablesOrderWins) {
    const std::string query = "SELECT @ FROM t WHERE tenant = 7 AND at > 92000";
    expect_scans(query, "Index Scan using t_at_idx", "Index Scan using t_tenant_at_idx");
    db.run("SET enable_indexscan = off");
    expect_scans(query, "Bitmap Heap Scan", "Bitmap Heap Scan");
    // This index would visit the pages once for each queue.
    db.run(
        "RESET enable_indexscan; DROP INDEX t_tenant_at_idx; CREATE INDEX ON t (tenant, queue, at)");
    expect_scans(query, "Index Scan using t_at_idx", "Index Scan using t_at_idx");
    // This one is in the table's order, but would have to be read from end to end.
    db.run("CREATE INDEX ON t ((at * 2), tenant, at); ANALYZE t");
    expect_scans(query, "Index Scan using t_at_idx", "Index Scan using t_at_idx");
}

}  // namespace
}  // namespace support
