// Neither acceleration nor the batch node lets states outgrow the memory settings, whenever in a
// group's life they are made or grow.
#include "server/batch/batch_test.h"
#include "support/large_queries.h"

namespace support {
namespace {

const std::string kMedian = "percentile_disc(0.5) WITHIN GROUP (ORDER BY x)";

class BatchMemory : public BatchTest {
  protected:
    BatchMemory() {
        db.run(R"(
            CREATE FUNCTION allocated(anyelement) RETURNS bigint STABLE PARALLEL RESTRICTED LANGUAGE plpgsql
            AS 'BEGIN RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts); END';
            SET work_mem = '512kB')");
    }

    // Groups t by g. Its percentiles are built-in ones, which are accelerated with and without the
    // node and workers. The backend's memory is read as every 50th group is finished.
    void expect_servers_rows_in_little_memory(const std::string& calls) {
        const std::string rows = "SELECT g, md5(ROW(" + calls + ")::text) FROM t GROUP BY g";
        const std::string bytes =
            "SELECT max(bytes) FROM (SELECT CASE WHEN g % 50 = 0 THEN allocated(ROW(" + calls +
            ")) END AS bytes FROM t GROUP BY g) AS s";
        const std::string server = kSerial + kWithoutNode + "SET multiselect.accelerate = off;";
        const long servers_bytes = std::stol(db.value("ANALYZE t;" + server + bytes));
        for (const std::string& workers : {kSerial, kParallel}) {
            for (const std::string batch : {"on", "off"}) {
                const std::string ours = workers + "SET multiselect.accelerate = on;" +
                                         "SET multiselect.batch = " + batch + ";";
                SCOPED_TRACE(ours + calls.substr(0, 200));
                EXPECT_LT(std::stol(db.value(ours + bytes)) - servers_bytes, 5 << 20);
                expect_same_rows(ours + rows, server + rows);
            }
        }
    }

    void expect_node_for(const std::string& calls) {
        db.run(kSerial + "SET multiselect.accelerate = on; RESET multiselect.batch");
        expect_plan("SELECT " + calls + " FROM t GROUP BY g", kBatchNode);
    }
};

TEST_F(BatchMemory, StatesThatGrowWithEachRow) {
    db.run(
        "CREATE UNLOGGED TABLE t AS SELECT i % 100 AS g, i AS x, repeat('s', 256) AS s FROM generate_series(1, 40000) AS i");
    for (const std::string call :
         {"length(string_agg(s, ''))", "cardinality(array_agg(s))",
          "md5(string_agg(s, '' ORDER BY x))", "rank('s') WITHIN GROUP (ORDER BY s)"}) {
        expect_servers_rows_in_little_memory(kMedian + ", " + call);
        expect_node_for(kMedian + ", " + call);
    }
}

TEST_F(BatchMemory, ExtremesThatBecomeLong) {
    db.run(
        "CREATE UNLOGGED TABLE t AS SELECT i % 200 AS g, i AS x, i / 200 AS round FROM generate_series(0, 1199) AS i");
    // The greatest comes in the middle, and a NULL last.
    const std::string text =
        "repeat((ARRAY['a', 'b', 'y', 'z', 'c'])[round + 1] || g, CASE WHEN round < 2 THEN 1 ELSE 20000 END)";
    const std::string calls = kMedian + ", max(" + text + "), min(" + text + "), max(ARRAY[" +
                              text + "]) FILTER (WHERE round IN (3, 4) AND g % 3 < 2)";
    expect_servers_rows_in_little_memory(calls);
    expect_node_for(calls);
}

// The constant is so long that free() unmaps a copy, and a stale pointer to that copy crashes.
TEST_F(BatchMemory, TheExtremeOfALongConstant) {
    db.run("CREATE TABLE t AS SELECT i % 2 AS g, i AS x FROM generate_series(1, 4) AS i");
    const std::string calls = kMedian + ", length(max(repeat('x', 34000000) COLLATE \"C\"))";
    db.run("SET multiselect.accelerate = on");
    EXPECT_EQ(db.run("SELECT " + calls + " FROM t GROUP BY g ORDER BY g"),
              (std::vector<Row>{{"2", "34000000"}, {"1", "34000000"}}));
    expect_node_for(with(calls, "34000000", "3"));
}

TEST_F(BatchMemory, StatesThatAreMadeAfterTheirGroup) {
    db.run(
        "CREATE UNLOGGED TABLE t AS SELECT i % 2000 AS g, 1 + i / 2000 AS day, i AS x FROM generate_series(0, 79999) AS i;"
        "SET work_mem = '1MB'");
    for (const std::string& call : {kMedian, std::string("count(DISTINCT x)")}) {
        const std::string calls =
            kMedian + ", " + repeated(call + " FILTER (WHERE day = #)", 40, ", ");
        expect_servers_rows_in_little_memory(calls);
        expect_node_for(calls);
    }
}

TEST_F(BatchMemory, KeysThatTurnIntoRecordsLate) {
    db.run(R"(
        CREATE UNLOGGED TABLE t AS
        SELECT i % 20000 AS g, CASE WHEN i < 60000 THEN i ELSE i * 1e30 END AS x FROM generate_series(0, 79999) AS i)");
    expect_servers_rows_in_little_memory(kMedian);
    expect_node_for(kMedian);
}

TEST_F(BatchMemory, AWorkerKeepsNoBuffersOfThePartitionsThatItHasRead) {
    db.run("CREATE TABLE t (x int, " + repeated("c# int", 20, ", ") + R"() PARTITION BY HASH (x);
        DO $$ BEGIN FOR i IN 0..99 LOOP
            EXECUTE format('CREATE UNLOGGED TABLE t%s PARTITION OF t FOR VALUES WITH (MODULUS 100, REMAINDER %1$s)', i);
        END LOOP; END $$;
        INSERT INTO t SELECT generate_series(1, 1000);
        CREATE FUNCTION scan_bytes(int) RETURNS bigint STABLE PARALLEL SAFE LANGUAGE plpgsql
        AS 'BEGIN RETURN (SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name = ''multiselect scan''); END';)" +
           kParallel);
    const std::string query =
        "SELECT max(scan_bytes(x)), median(x), " + repeated("sum(c#)", 20, ", ") + " FROM t";
    expect_plan(query, "Parallel " + kBatchNode);
    EXPECT_LT(std::stol(db.value(query)), 1 << 20);
}

TEST_F(BatchMemory, NestedExpressionsAreCompiledOnce) {
    db.run("CREATE TABLE t AS SELECT i AS g, i AS k, i AS x FROM generate_series(0, 9) AS i");
    for (const int depth : {100, 400})
        expect_servers_rows_in_little_memory(kMedian + ", sum(" + nested_lists(depth) + ")");
}

}  // namespace
}  // namespace support
