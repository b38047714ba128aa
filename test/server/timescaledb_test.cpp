// The batch node beside TimescaleDB's planner hooks. Skipped unless the server has TimescaleDB.
#include "server/batch_test.h"

namespace support {
namespace {

class TimescaleDB : public BatchTest {
  protected:
    void SetUp() override {
        if (!contains(db.value("SHOW shared_preload_libraries"), "timescaledb"))
            GTEST_SKIP() << "the server does not have TimescaleDB";
        db.run("SET client_min_messages = error; CREATE EXTENSION timescaledb");
        db.run(R"(
            CREATE TABLE plain AS
            SELECT i % 5 * 2 AS t, timestamptz '2026-01-01 UTC' + i % 5 * interval '2 days' AS at,
                   'svc' || i % 3 AS s, (i * 7919 % 1009)::float8 AS ms
            FROM generate_series(1, 6000) AS i;
            CREATE TABLE hyper (LIKE plain);
            SELECT create_hypertable('hyper', 'at', chunk_time_interval => interval '3 days',
                                     create_default_indexes => false);
            INSERT INTO hyper TABLE plain;
            ANALYZE plain, hyper)");
    }

    // `columns` has @ for the bucket.
    void check_gap_filling(const std::string& columns, const std::string& rest) {
        for (const std::string& settings : {kSerial, kParallel}) {
            db.run(settings);
            // Unlike `db`, this loads TimescaleDB before our library, so the hooks swap places.
            Connection later(database);
            later.run(settings);
            for (
                const auto& [table, bucket] : {
                    std::pair{"plain", "time_bucket_gapfill(1, t, 0, 10)"},
                    std::pair{
                        "hyper",
                        "time_bucket_gapfill('1 day', at, '2026-01-01 UTC'::timestamptz, '2026-01-11 UTC')"},
                }) {
                const std::string query =
                    "SELECT " + with(columns, "@", bucket) + " FROM " + table + " " + rest;
                SCOPED_TRACE(settings + query);
                const std::vector<Row> rows = db.run(kWithoutNode + query);
                EXPECT_GE(rows.size(), 10U);
                db.run("RESET multiselect.batch");
                expect_plan(query, "Custom Scan (GapFill)");
                expect_plan(query, kBatchNode);
                if (settings == kParallel) expect_plan(query, "Gather");
                EXPECT_EQ(db.run(query), rows);
                EXPECT_EQ(later.run(query), rows);
            }
        }
    }
};

TEST_F(TimescaleDB, CarriesValuesIntoGaps) {
    check_gap_filling("@, locf(median(ms) / 1000), median(ms)", "GROUP BY 1 ORDER BY 1");
}

TEST_F(TimescaleDB, InterpolatesIntoGaps) {
    check_gap_filling("@, interpolate(median(ms) / 1000), count(*), locf(mad(ms) + 1)",
                      "GROUP BY 1 ORDER BY 1");
}

TEST_F(TimescaleDB, CarriesValuesForEachFurtherKey) {
    check_gap_filling("@, locf(median(ms) / 1000), s", "GROUP BY 1, 3 ORDER BY 3, 1");
}

TEST_F(TimescaleDB, InterpolatesForEachFurtherKey) {
    check_gap_filling("s, interpolate(quantile_cont(ms, 0.9) * 2), @, locf(max(ms))",
                      "GROUP BY 1, 3 HAVING median(ms) > 0 ORDER BY 3, 1");
}

}  // namespace
}  // namespace support
