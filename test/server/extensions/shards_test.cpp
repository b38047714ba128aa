// Partitions on two postgres_fdw servers.
#include "server/server_test.h"

namespace support {
namespace {

class Shards : public ServerTest {
  protected:
    Shards() {
        db.run(
            R"(
            CREATE EXTENSION postgres_fdw;
            CREATE TABLE t (region int, x float8) PARTITION BY LIST (region);
            SET enable_partitionwise_aggregate = on;
            LOAD 'multiselect')");
        for (const std::string shard : {"3", "4"}) {
            Connection(fresh_database("test", "port=543" + shard))
                .run("CREATE EXTENSION multiselect; CREATE TABLE t (region int, x float8)");
            const std::string attach =
                R"(
                CREATE SERVER s# FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '@', port '543#',
                    dbname 'test', extensions 'multiselect', batch_size '1000');
                CREATE USER MAPPING FOR postgres SERVER s# OPTIONS (user 'postgres');
                CREATE FOREIGN TABLE t# PARTITION OF t FOR VALUES IN (#)
                    SERVER s# OPTIONS (table_name 't'))";
            db.run(with(with(attach, "#", shard), "@", std::getenv("PGHOST")));
        }
        db.run(
            R"(
            CREATE TABLE local AS SELECT 3 + i % 3 / 2 AS region, random() * (i % 3 + 1) AS x
            FROM generate_series(1, 20000) AS i;
            INSERT INTO t TABLE local;
            ANALYZE t, t3, t4)");
    }

    std::string remote_sql(const std::string& query) {
        std::string remote;
        for (const Row& line : db.run("EXPLAIN VERBOSE " + query)) {
            if (contains(line[0], "Remote SQL")) remote += line[0] + "\n";
        }
        return remote;
    }
};

const std::string kOracle = "SELECT percentile_cont(0.9) WITHIN GROUP (ORDER BY x) FROM local";

TEST_F(Shards, GroupingByTheShardKeyRunsOnTheShards) {
    const std::string query = "SELECT quantile_cont(x, 0.9) FROM t GROUP BY region";
    const std::string remote = remote_sql(query);
    EXPECT_NE(remote.find("quantile_cont"), remote.rfind("quantile_cont")) << remote;
    expect_same_rows(query, kOracle + " GROUP BY region");
}

TEST_F(Shards, APercentileAcrossShardsIsExact) {
    const std::string query = "SELECT quantile_cont(x, 0.9) FROM t";
    EXPECT_FALSE(contains(remote_sql(query), "quantile_cont"));
    expect_same_rows(query, kOracle);
}

TEST_F(Shards, TheHookLeavesRemoteAggregatesAlone) {
    db.run("SET multiselect.accelerate = on");
    for (const std::string from : {"t3", "t GROUP BY region"}) {
        EXPECT_TRUE(contains(remote_sql(with(kOracle, "local", from)), " percentile_cont("))
            << from;
    }
    // These cannot be sent anyway.
    expect_plan(
        with(kOracle, "local", "t3 JOIN (SELECT DISTINCT region FROM local) AS l USING (region)"),
        "multiselect_percentile");
    expect_plan(with(kOracle, "local", "t"), "multiselect_percentile");
}

TEST_F(Shards, BuildTalliesForAPercentileAcrossThem) {
    const std::string query =
        "SELECT quantile_cont(x, 0.9) FROM (SELECT tally(x) AS x FROM t GROUP BY region) AS s";
    const std::string remote = remote_sql(query);
    EXPECT_NE(remote.find("tally(x)"), remote.rfind("tally(x)")) << remote;
    expect_same_rows(query, kOracle);
}

}  // namespace
}  // namespace support
