// The batch node beside TimescaleDB. Skipped unless the server has TimescaleDB.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class TimescaleDB : public BatchTest {
  protected:
    void SetUp() override {
        if (!has_timescaledb(db)) GTEST_SKIP() << "the server does not have TimescaleDB";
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

// Each row's bucket, as the node computes it, must be the one that was stored without it.
TEST_F(TimescaleDB, BucketsAsItsOwnFunctionDoes) {
    db.run(R"(
        CREATE TABLE moments AS
        SELECT change + i * interval '7 minutes 30 seconds' AS at
        FROM unnest('{2026-03-08 07:00Z, 2026-11-01 06:00Z, 2026-04-04 15:00Z, 2026-10-03 15:30Z,
                      2011-12-30 10:00Z, 2000-01-01 00:00Z, 1883-11-18 17:00Z}'::timestamptz[]) AS change,
             generate_series(-450, 450) AS i
        UNION ALL SELECT timestamptz '2000-01-01 UTC' + (random() - 0.5) * interval '700 years' FROM generate_series(1, 500)
        UNION ALL VALUES (NULL::timestamptz), ('infinity'), ('-infinity'))");
    const auto expect_same_buckets = [&](const std::string& bucket) {
        SCOPED_TRACE(bucket);
        db.run("DROP TABLE IF EXISTS known; CREATE TABLE known AS SELECT at, " + bucket +
               " AS b FROM moments");
        const std::string query = "SELECT count(*) FILTER (WHERE " + bucket +
                                  " IS DISTINCT FROM b), median(1) FROM known";
        const std::string plan = db.lines("EXPLAIN " + query);
        EXPECT_TRUE(contains(plan, kBatchNode) && !contains(plan, "Row by Row")) << plan;
        EXPECT_EQ(db.value(query), "0");
    };
    db.run("SET TimeZone = 'America/New_York'");
    for (const std::string width :
         {"'45 minutes'", "'1 hour'", "'1 day'", "'1 week'", "'3 months'"}) {
        for (const std::string rest :
             {"", ", origin => '2010-05-05 02:30'", ", \"offset\" => '-20 minutes'",
              ", \"offset\" => '1 day 1 hour'"}) {
            for (const std::string time :
                 {"at", "at::timestamp", "at, 'America/New_York'", "at, 'Australia/Lord_Howe'",
                  "at, 'Pacific/Apia'", "at, 'EST'"})
                expect_same_buckets("time_bucket(" + width + ", " + time + rest + ")");
        }
    }
    expect_same_buckets("time_bucket('1 day', at, 'Asia/Kolkata', '2001-01-01 07:00', '1 hour')");
    for (const std::string rest : {"", ", date '2001-01-03'", ", interval '2 days'"})
        expect_same_buckets("time_bucket('1 week', at::date" + rest + ")");
    db.run("DELETE FROM moments WHERE NOT isfinite(at)");
    for (const std::string type : {"int2", "int4", "int8"}) {
        for (const std::string rest : {"", ", 3::@", ", (-11)::@"}) {
            expect_same_buckets(
                with("time_bucket(7::@, (extract(epoch FROM at)::int8 % 30000)::@" + rest + ")",
                     "@", type));
        }
    }
    for (const std::string bucket :
         {"time_bucket('-1 hour', at)", "time_bucket('1 month 1 day', at)",
          "time_bucket('1 day', at, 'Nowhere')", "time_bucket(0, t)",
          "time_bucket(1000, t - 2147483647)"}) {
        const std::string query = "SELECT median(ms) FROM plain GROUP BY " + bucket;
        const Result ours = db.attempt(query);
        EXPECT_NE(ours.sqlstate, "");
        EXPECT_EQ(ours.message, db.attempt("SET LOCAL multiselect.batch = off;" + query).message);
    }
}

TEST_F(TimescaleDB, KnowsItsFunctionsByTheirExtension) {
    const std::string query = "SELECT median(ms) FROM plain GROUP BY time_bucket('1 day', at)";
    EXPECT_FALSE(contains(db.lines("EXPLAIN " + query), "Row by Row"));
    db.run("ALTER EXTENSION timescaledb DROP FUNCTION time_bucket(interval, timestamptz)");
    expect_plan(query, "Row by Row");
}

TEST_F(TimescaleDB, KeepsTheNodeOverAnyChunks) {
    db.run(R"(
        CREATE TABLE recent (at timestamptz NOT NULL, gone int, s text, x float8);
        SELECT create_hypertable('recent', 'at', chunk_time_interval => interval '1 day');
        INSERT INTO recent SELECT now() - i * interval '10 seconds', 0, 'svc' || i % 3, i * 7919 % 1009
        FROM generate_series(60000, 30001, -1) AS i;
        ALTER TABLE recent DROP gone;
        INSERT INTO recent SELECT now() - i * interval '10 seconds', 'svc' || i % 3, i * 7919 % 1009
        FROM generate_series(30000, 1, -1) AS i;
        ANALYZE recent)");
    const auto check_all = [&](bool expects_node) {
        for (const std::string& settings : {kSerial, std::string("RESET ALL"), kParallel}) {
            db.run(settings);
            SCOPED_TRACE(settings);
            // So that now() stands still.
            db.run("BEGIN");
            for (
                const std::string query : {
                    "SELECT time_bucket('1 hour', at), @ FROM recent GROUP BY 1 ORDER BY 1",
                    "SELECT time_bucket('1 day', at, 'Asia/Tokyo'), s, @, count(*) FROM recent"
                    " WHERE at > now() - interval '5 days' GROUP BY 1, 2",
                    "SELECT @, count(DISTINCT s) FROM recent WHERE at < now() - interval '2 days'",
                    "SELECT @ FROM recent WHERE at > now() + interval '9 days'",
                    "SELECT @ FROM recent WHERE at > (SELECT now() - interval '2 days')",
                    "SELECT (SELECT @ FROM recent WHERE at < now() - d * interval '1 day') FROM generate_series(1, 3) AS d",
                    "SELECT (SELECT @ + max(x + d) FROM recent WHERE at < now()) FROM generate_series(1, 3) AS d",
                }) {
                if (expects_node) expect_plan(with(query, "@", "median(x)"), kBatchNode);
                expect_same_rows(
                    with(query, "@", "median(x)"),
                    with(query, "@", "percentile_cont(0.5) WITHIN GROUP (ORDER BY x)"));
            }
            db.run("COMMIT; RESET ALL");
        }
    };
    check_all(true);
    // Only a scan that the node stands in for shows its slow conditions.
    const std::string filtered = "SELECT median(x) FROM recent WHERE at < now() AND s ~ '1'";
    for (const std::string& settings : {kSerial, kParallel}) {
        db.run(settings);
        expect_plan(filtered, "ChunkAppend");
        expect_plan(filtered, "Row by Row");
    }
    db.run(R"(
        ALTER TABLE recent SET (timescaledb.compress, timescaledb.compress_segmentby = 's');
        SELECT compress_chunk(c) FROM show_chunks('recent', older_than => interval '3 days') AS c;
        INSERT INTO recent VALUES (now() - interval '5 days', 'late', 7);
        ANALYZE recent)");
    check_all(false);
}

// To update a compressed chunk, TimescaleDB decompresses its rows, and then replaces the snapshot
// of the running executor with one that sees them.
TEST_F(TimescaleDB, ASubqueryOfAnUpdateSeesTheRowsThatItHasDecompressed) {
    db.run(R"(
        ALTER TABLE hyper SET (timescaledb.compress, timescaledb.compress_segmentby = 's');
        CREATE INDEX ON hyper (s);
        SELECT compress_chunk(c) FROM show_chunks('hyper') AS c;
        INSERT INTO hyper SELECT t, at, 'svc' || ms::int % 500, -1 FROM plain;
        ANALYZE hyper)");
    const std::string median = "SELECT median(ms) FROM hyper WHERE s = 'svc1'";
    const std::string right = db.value(kWithoutNode + median);
    db.run("RESET multiselect.batch");
    for (const auto& [setting, scan] :
         {std::pair{"enable_bitmapscan", "Index Scan"}, {"enable_indexscan", "Bitmap Heap Scan"}}) {
        db.run(std::string("BEGIN; SET LOCAL ") + setting + " = off");
        const std::string update =
            "UPDATE hyper SET ms = (" + median + ") WHERE s = 'svc1' RETURNING ms";
        expect_plan(update, kBatchNode);
        expect_plan(update, scan);
        EXPECT_EQ(db.value(update), right) << scan;
        db.run("ROLLBACK");
    }
}

}  // namespace
}  // namespace support
