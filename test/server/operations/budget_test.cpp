// Memory and files in the server's own plans with many nodes, partial states or aggregates.
#include "server/server_test.h"

namespace support {
namespace {

// The backend's memory once the argument has been computed.
const std::string kCreateMemoryAfter = R"(
    CREATE FUNCTION memory_after(anyelement) RETURNS bigint LANGUAGE plpgsql
    AS 'BEGIN RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts); END';)";

class Budget : public ServerTest {
  protected:
    Budget() { turn_batch_node_off(); }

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

    // Unchanged calls that share one state.
    static std::string percentiles(int count) {
        std::string calls;
        for (int i = 1; i <= count; ++i) {
            calls += (i > 1 ? ", percentile_cont(" : "percentile_cont(") + std::to_string(i) +
                     " / 100.0) WITHIN GROUP (ORDER BY x)";
        }
        return calls;
    }

    long temporary_blocks(const std::string& query) {
        const std::string plan = db.lines("EXPLAIN (ANALYZE, BUFFERS, FORMAT YAML) " + query);
        const std::string label = "Temp Written Blocks: ";
        return std::stol(plan.substr(plan.find(label) + label.size()));
    }
};

TEST_F(Budget, AFinishedPartialAggregateGivesItsMemoryBack) {
    create_partitions(30, 10'000);
    db.run(kCreateMemoryAfter + "SET work_mem = '1MB'");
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

TEST_F(Budget, ValuesDoNotMakeHashAggregateSpill) {
    db.run("SET enable_sort = off");
    for (const std::string work_mem : {"1MB", "8MB", "16MB"}) {
        const std::string plan =
            db.lines("SET work_mem = '" + work_mem +
                     "'; EXPLAIN (ANALYZE, TIMING OFF) SELECT median(i::float8)"
                     " FROM (SELECT generate_series(0, 3999999) AS i) AS s GROUP BY i / 100000");
        EXPECT_TRUE(contains(plan, "Batches: 1 ")) << work_mem << "\n" << plan;
    }
}

TEST_F(Budget, StatesDoNotMakeHashAggregateSpill) {
    db.run("SET enable_sort = off");
    for (const std::string call : {"sum", "median"}) {
        const std::string plan = db.lines(
            "EXPLAIN (ANALYZE, TIMING OFF) SELECT count(*), " + call +
            "(i::float8) FROM (SELECT generate_series(0, 1999999) AS i) AS s GROUP BY i / 70");
        EXPECT_TRUE(contains(plan, "Batches: 1 ")) << plan;
    }
}

// The planner expects a group for every row here.
TEST_F(Budget, ThePlannerHashesWhereItDoesForSum) {
    db.run(kSerial + R"(
        CREATE TABLE t AS SELECT to_timestamp(i) AS at, 'service-' || i % 40 AS service, random() AS x
        FROM generate_series(1, 20000) AS i;
        ANALYZE t;
        UPDATE pg_class SET reltuples = 1e7 WHERE relname = 't';
        LOAD 'multiselect';
        SET multiselect.accelerate = on)");
    for (const std::string& call :
         Row{"sum(x)", "quantile_cont(x, ARRAY[0.5, 0.9])", percentiles(3)}) {
        expect_plan(
            "SELECT date_trunc('hour', at), service, count(*), " + call + " FROM t GROUP BY 1, 2",
            "HashAggregate");
    }
}

TEST_F(Budget, ASharedStateTravelsOnce) {
    create_partitions(2, 100'000);
    db.run("LOAD 'multiselect'; SET work_mem = '1MB'");
    // In another order than the partial rows have them.
    const std::string query = "SELECT " + percentiles(19) + " FROM t GROUP BY many ORDER BY 7, 3";
    const std::vector<Row> builtin = db.run(query);
    db.run("SET multiselect.accelerate = on");
    expect_plan(query, "Partial");
    EXPECT_EQ(db.run(query), builtin);
    EXPECT_LT(temporary_blocks(query),
              1.2 * temporary_blocks("SELECT " + percentiles(1) + " FROM t GROUP BY many"));
    db.run("SET enable_sort = off; SET work_mem = '64kB'");
    EXPECT_EQ(db.run(query), builtin);
}

// A copy for each call would make a row of 1.2 GB.
TEST_F(Budget, ManyCallsFitInAPartialRow) {
    db.run(
        "CREATE UNLOGGED TABLE t AS SELECT generate_series(0, 1500000)::float8 AS x;"
        " LOAD 'multiselect'; SET multiselect.accelerate = on; SET work_mem = '512MB';" +
        kParallel + "SET max_parallel_workers = 1");
    const std::string query = "SELECT " + percentiles(99) + " FROM t";
    expect_plan(query, "Partial");
    EXPECT_EQ(db.run(query)[0][49], "750000");
}

TEST_F(Budget, EveryKindOfFinishedNodeGivesItsMemoryBack) {
    create_partitions(40, 15'000);
    db.run(kCreateMemoryAfter + "LOAD 'multiselect'; SET multiselect.accelerate = on");
    for (const std::string grouping : {"", "GROUP BY few", "GROUP BY k", "GROUP BY k, few"}) {
        for (const std::string hashing : {"on", "off"}) {
            SCOPED_TRACE(grouping + ", hashing " + hashing);
            db.run("SET enable_hashagg = " + hashing);
            const std::string query =
                "SELECT memory_after(sum(m)) FROM (SELECT greatest(@) AS m FROM t " + grouping +
                ") AS s";
            const std::string ours = with(query, "@", percentiles(9));
            expect_plan(ours, "multiselect_percentile");
            // The same nodes, with hardly any values.
            const long floor =
                std::stol(db.value(with(ours, "BY x)", "BY nullif(x * (x < 0.001)::int, 0))")));
            EXPECT_LT(std::stol(db.value(ours)) - floor, 1 << 20);
        }
    }
}

// Each node gives its values up once it has been read, so a rescan must collect them again.
TEST_F(Budget, PartitionsThatHashCanBeRescanned) {
    create_partitions(4, 2000);
    db.run("SET enable_sort = off; SET enable_material = off; SET enable_memoize = off");
    for (const std::string limit : {"", "LIMIT o"}) {
        const std::string query =
            "SELECT count(*), bool_and(m = (SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY x)"
            " FROM t WHERE (k, few) = (l.k, l.few))) FROM generate_series(1, 14) AS o,"
            " LATERAL (SELECT * FROM (SELECT k, few, median(x) AS m FROM t GROUP BY k, few OFFSET 0) AS s " +
            limit + ") AS l";
        EXPECT_EQ(db.run(query)[0], (Row{limit.empty() ? "168" : "102", "t"}));
    }
}

TEST_F(Budget, FilesOfASortedPartialAggregateGoWithItsScan) {
    create_partitions(2, 15'000);
    db.run(
        "CREATE INDEX ON t (few); SET work_mem = '64kB'; SET temp_file_limit = '2MB';"
        " SET enable_hashagg = off; SET enable_material = off");
    for (const std::string inner :
         {"SELECT @ FILTER (WHERE few < 2) FROM t WHERE many <> o GROUP BY few",
          "SELECT * FROM (SELECT @ FROM t GROUP BY few ORDER BY few) AS s LIMIT sign(o)"}) {
        const std::string query =
            "SELECT * FROM generate_series(1, 20) AS o, LATERAL (" + inner + ") AS l";
        expect_plan(with(query, "@", "median(s)"), "Partial GroupAggregate");
        expect_same_rows(with(query, "@", "median(s)"),
                         with(query, "@", "percentile_disc(0.5) WITHIN GROUP (ORDER BY s)"));
    }
}

const std::string kCountWorkersFiles = R"(
    CREATE FUNCTION workers_files(float8) RETURNS bigint PARALLEL RESTRICTED LANGUAGE plpgsql AS $$ BEGIN
        RETURN (SELECT count(*)
                FROM pg_ls_dir('base/pgsql_tmp', true, false) AS folder,
                     pg_ls_dir('base/pgsql_tmp/' || folder, true, false)
                WHERE folder LIKE '%fileset');
    END $$;
    CREATE UNLOGGED TABLE t AS SELECT i % 3 AS few, i::float8 AS x FROM generate_series(1, 60001) AS i;
    ANALYZE t;)";

TEST_F(Budget, WorkersFilesGoWithTheirScan) {
    db.run(kCountWorkersFiles + kParallel + "SET work_mem = '64kB'; SET enable_material = off");
    for (const std::string hashing : {"on", "off"}) {
        db.run("SET enable_hashagg = " + hashing);
        const std::string query =
            "SELECT max(workers_files(m)), count(m) FROM generate_series(1, 8) AS o"
            " LEFT JOIN (SELECT median(x) AS m FROM t GROUP BY few LIMIT 1) AS l ON m > o";
        expect_plan(query, "Gather");
        const Row row = db.run(query)[0];
        EXPECT_TRUE(row[0] == "1" || row[0] == "2") << row[0];
        EXPECT_EQ(row[1], "8");
    }
}

TEST_F(Budget, WorkersFilesGoWithAQueryInsideAParallelPlan) {
    db.run(kCountWorkersFiles + R"(
        CREATE FUNCTION inner_median(bigint) RETURNS float8 STABLE PARALLEL RESTRICTED LANGUAGE plpgsql
        AS 'BEGIN RETURN (SELECT median(x) FROM t); END')");
    // This connection loads the library only inside the function.
    Connection late(database);
    late.run(kParallel + "SET work_mem = '64kB'; BEGIN");
    EXPECT_EQ(
        late.run(
            "SELECT m, workers_files(m) FROM (SELECT inner_median(count(*)) AS m FROM t OFFSET 0) AS s")
            [0],
        (Row{"30001", "0"}));
    EXPECT_EQ(late.value(kCountTemporaryFiles), "0");
}

}  // namespace
}  // namespace support
