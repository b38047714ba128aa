// How many groups the planner is told to expect of a bucket, and the plans that follow from it.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class BucketPlans : public BatchTest {
  protected:
    // Twenty days.
    BucketPlans() {
        db.run(R"(
            SET TimeZone = 'UTC';
            CREATE UNLOGGED TABLE t AS
            SELECT at, extract(epoch FROM at)::int8 * 1000 AS millis, i % 3 AS g, i % 1009 AS x
            FROM generate_series(0, 345599) AS i,
                 LATERAL (SELECT date_trunc('day', now()) - (i + 1) * interval '5 seconds') AS s(at);
            ANALYZE t)");
    }

    void expect_estimate(const std::string& rest) {
        const std::string plan = db.value("EXPLAIN SELECT median(x) FROM " + rest);
        const double estimate = std::stod(plan.substr(plan.find("rows=") + 5));
        const auto groups = static_cast<double>(db.run("SELECT FROM " + rest).size());
        EXPECT_GT(estimate, groups / 2) << rest;
        EXPECT_LT(estimate, groups * 2) << rest;
    }
};

TEST_F(BucketPlans, EstimatesEachSpelling) {
    for (const std::string key : {
             "date_trunc('hour', at)",
             "date_trunc('day', at, 'Asia/Tokyo')",
             "date_trunc('week', at)",
             "at::date",
             "date(at AT TIME ZONE 'Europe/Berlin')",
             "(at - interval '6 hours')::date::text",
             "date_bin('15 minutes', at, '2001-01-01')",
             "to_char(at, 'YYYY-MM-DD HH24')",
             "extract(hour FROM at)",
             "date_part('dow', at), extract(hour FROM at)::int / 6",
             "floor(extract(epoch FROM at) / 300) * 300",
             "extract(epoch FROM at)::int / 3600",
             "to_timestamp(round(date_part('epoch', at) / 900) * 900)",
             "millis - millis % 60000",
             "date_trunc('hour', to_timestamp(millis / 1000))",
             "at::date, g",
             "at::date, x > 500",
             "date_trunc('hour', at) + extract(minute FROM at)::int / 10 * interval '10 minutes'",
             "date_trunc('hour', at::time::interval)",
         }) {
        expect_estimate("t GROUP BY " + key);
    }
}

TEST_F(BucketPlans, EstimatesTheQuerysRange) {
    db.run(R"(
        CREATE TABLE parts (LIKE t) PARTITION BY RANGE (at);
        CREATE TABLE old PARTITION OF parts FOR VALUES FROM (MINVALUE) TO (now() - interval '9 days');
        CREATE TABLE new PARTITION OF parts DEFAULT PARTITION BY HASH (g);
        CREATE TABLE new0 PARTITION OF new FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE new1 PARTITION OF new FOR VALUES WITH (MODULUS 2, REMAINDER 1);
        INSERT INTO parts SELECT * FROM t WHERE x < 200;
        ANALYZE parts)");
    for (const std::string table : {"t", "parts"}) {
        for (const std::string condition :
             {"true", "at > now() - interval '3 days'", "g = 1 AND at >= current_date - 12",
              "at BETWEEN current_date - 9 AND current_date - 7"}) {
            expect_estimate(table + " WHERE " + condition + " GROUP BY date_trunc('hour', at)");
        }
    }
}

TEST_F(BucketPlans, UsesWorkersByDefault) {
    db.run("RESET ALL");
    for (const std::string key : {"at::date", "to_char(at, 'YYYY-MM-DD')", "extract(hour FROM at)",
                                  "floor(extract(epoch FROM at) / 3600) * 3600"}) {
        const std::string query = "SELECT " + key + ", @ FROM t GROUP BY 1 ORDER BY 1";
        expect_plan(with(query, "@", "median(x)"), "Parallel " + kBatchNode);
        check(query);
    }
}

TEST_F(BucketPlans, KeepsTheNodeForTheFirstFewDays) {
    check("SELECT at::date, @ FROM t GROUP BY 1 ORDER BY 1 LIMIT 7");
    EXPECT_FALSE(is_batched(
        "SELECT median(x) FROM t GROUP BY date_trunc('second', at) ORDER BY date_trunc('second', at) LIMIT 7"));
}

// Workers would have the server run it.
TEST_F(BucketPlans, RunsNoSubqueryNeedlessly) {
    db.run("RESET ALL");
    check("SELECT at::date, @ FROM t WHERE x >= 0 OR x = (SELECT x FROM t) GROUP BY 1");
}

TEST_F(BucketPlans, SurvivesAWrongEstimate) {
    db.run(
        "UPDATE t SET at = at + x * interval '20 days' WHERE g = 0; RESET ALL; SET work_mem = '64kB'");
    const std::string query = "SELECT at::date, @ FROM t GROUP BY 1";
    expect_plan(with(query, "@", "median(x)"), "Parallel " + kBatchNode);
    check(query);
}

TEST_F(BucketPlans, EvaluatesNoPartOfAKey) {
    check(
        "SELECT @ FROM t GROUP BY date(at AT TIME ZONE CASE WHEN x >= 0 THEN 'UTC' ELSE current_setting('no.such') END)");
}

TEST_F(BucketPlans, TakesSystemColumnsOfPartitions) {
    db.run(
        "CREATE TABLE parent (x int); CREATE TABLE child () INHERITS (parent); INSERT INTO child VALUES (1)");
    for (const std::string column : {"tableoid", "parent", "ctid"}) {
        check(with(
            "SELECT @ FROM (SELECT # AS c, x FROM parent UNION ALL SELECT #, x FROM parent) AS u"
            " GROUP BY c::text",
            "#", column));
    }
}

TEST_F(BucketPlans, LeavesOtherQueriesAlone) {
    const std::string explain = "EXPLAIN SELECT at::date, sum(x) FROM t GROUP BY 1 ORDER BY 1";
    db.run("RESET ALL; LOAD 'multiselect'; SET multiselect.accelerate = on");
    EXPECT_EQ(db.lines(explain), Connection(database).lines(explain));
}

}  // namespace
}  // namespace support
