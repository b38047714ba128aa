// Memory and files in plans with many nodes, partial states or aggregates.
#include "server/server_test.h"

namespace support {
namespace {

class Budget : public ServerTest {
  protected:
    // Makes the planner split aggregates over t among its partitions.
    void create_partitions(int count, int rows_each) {
        const std::string tables = R"(
            CREATE TABLE t (k int, few int, many int, x float8, s text) PARTITION BY LIST (k);
            DO $$ BEGIN FOR k IN 1..# LOOP
                EXECUTE format('CREATE UNLOGGED TABLE t%s PARTITION OF t FOR VALUES IN (%1$s)', k);
            END LOOP; END $$;
            INSERT INTO t SELECT k, i % 3, i % 400, random(), md5(random()::text)
            FROM generate_series(1, #) AS k, generate_series(1, @) AS i;
            ANALYZE t;
            SET enable_partitionwise_aggregate = on;
            SET cpu_tuple_cost = 1)";
        db.run(kSerial +
               with(with(tables, "#", std::to_string(count)), "@", std::to_string(rows_each)));
    }
};

TEST_F(Budget, AFinishedPartialAggregateGivesItsMemoryBack) {
    create_partitions(30, 10'000);
    db.run(R"(
        SET work_mem = '1MB';
        CREATE FUNCTION memory_after(text) RETURNS bigint LANGUAGE plpgsql
        AS 'BEGIN RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts); END')");
    const std::string query = "SELECT memory_after(median(s)) FROM t";
    expect_plan(query, "Partial Aggregate");
    const long floor = std::stol(db.value(with(query, "median", "max")));
    EXPECT_LT(std::stol(db.value(query)) - floor, 2 << 20);
}

TEST_F(Budget, SmallPartialStatesThatHaveSpilledTakeNoMemoryEach) {
    create_partitions(30, 8000);
    db.run("SET work_mem = '128kB'; SET enable_sort = off");
    const std::string query = "SELECT many, median(s) FROM t GROUP BY many";
    const std::string plan = db.lines("EXPLAIN ANALYZE " + query);
    ASSERT_TRUE(plan.starts_with("Finalize HashAggregate")) << plan;
    // Twice work_mem * hash_mem_multiplier.
    EXPECT_LE(memory_usage(plan), 512) << plan;
    expect_same_rows(query,
                     with(query, "median(s)", "percentile_disc(0.5) WITHIN GROUP (ORDER BY s)"));
}

TEST_F(Budget, RescannedPartialStatesDoNotPileUp) {
    create_partitions(2, 15'000);
    db.run("CREATE INDEX ON t (few); SET work_mem = '64kB'; SET temp_file_limit = '6MB'");
    for (const std::string ending : {"", "GROUP BY few", "GROUP BY few ORDER BY few LIMIT 1"}) {
        const std::string query =
            "SELECT * FROM generate_series(1, 12) AS o,"
            " LATERAL (SELECT @ FROM t WHERE many <> o " +
            ending + ") AS l";
        const std::string ours = with(query, "@", "median(x), median(s)");
        for (const std::string hashing : {"on", "off"}) {
            db.run("SET enable_hashagg = " + hashing);
            expect_plan(ours, "Partial");
            expect_same_rows(ours, with(query, "@",
                                        "percentile_cont(0.5) WITHIN GROUP (ORDER BY x),"
                                        " percentile_disc(0.5) WITHIN GROUP (ORDER BY s)"));
        }
    }
}

// Their records take 5 MB. Written one at a time, each with a link, they would take over 8.
TEST_F(Budget, ManyAggregatesStillSpillInBlocks) {
    std::string calls = "0";
    for (int k = 1; k <= 70; ++k) calls += " + median(i::numeric + " + std::to_string(k) + ")";
    db.run("SET work_mem = '64kB'; SET temp_file_limit = '6MB'");
    EXPECT_EQ(db.value("SELECT " + calls + " FROM generate_series(1, 2999) AS i"),
              std::to_string(70 * 1500 + 70 * 71 / 2));
}

}  // namespace
}  // namespace support
