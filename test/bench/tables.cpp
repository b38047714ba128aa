// The benchmarks' tables.
#include <unistd.h>

#include <map>
#include <utility>

#include "bench/harness.h"
#include "support/large_queries.h"

namespace bench {
namespace {

struct Table {
    std::string columns;  // over i, from 1
    int rows;
};

// Log-normal by Box and Muller, like response times.
const std::string kSkewed = "exp(3 + sqrt(-2 * ln(1 - random())) * cos(2 * pi() * random()))";
// Under 1,000 distinct values, most of them near zero.
const std::string kDelay = "least(round(" + kSkewed + ") - 20, 950)::int";

const std::map<std::string, Table> kTables = {
    {"skewed", {kSkewed + " AS x", 10'000'000}},
    {"grouped",
     {kSkewed + " AS x, (random() * 99)::int AS g100, (random() * 9999)::int AS g10000,"
                " (random() * 999999)::int AS g1000000",
      10'000'000}},
    {"rising", {"i::float8 AS x", 10'000'000}},
    {"organ_pipe", {"least(i, 10000000 - i)::float8 AS x", 10'000'000}},
    {"sawtooth", {"(i % 1000)::float8 AS x", 10'000'000}},
    {"four_valued", {"floor(4 * random()) AS x", 10'000'000}},
    {"delays",
     {kDelay + " AS delay, upper(left(md5(floor(200 * random() ^ 4)::text), 3)) AS origin",
      3'000'000}},
    {"numerics", {"round((100 * " + kSkewed + ")::numeric, 2) AS x", 3'000'000}},
    {"intervals", {kSkewed + " * interval '1 second' AS x", 3'000'000}},
    {"texts", {"md5(i::text) AS x", 3'000'000}},
    {"urls", {"'https://example.org/items/' || md5(i::text) AS x", 3'000'000}},
    {"weighted",
     {kSkewed + " AS x, 1 + (random() * 99)::int AS count, random() * 100 AS volume", 10'000'000}},
    {"tiny", {kSkewed + " AS x, i % 5 AS g", 100}},
    {"wide", {"repeat(md5(i::text), 30) AS note, i % 50 AS g, " + kSkewed + " AS x", 1'000'000}},
    {"events",
     {"i AS t, timestamptz '2026-01-01 UTC' + i * interval '250 ms' AS at, (random() * 999)::int AS n, " +
          kSkewed + " AS x",
      1'000'000}},
    {"long_values", {"i AS t, repeat(md5(i::text), 50) AS note, " + kSkewed + " AS x", 300'000}},
    {"unvacuumed", {kSkewed + " AS x", 5'000'000}},
    {"uncached", {"repeat('x', 500) AS note, " + kSkewed + " AS x", 1'600'000}},
    {"ten_rows", {"i AS id, i AS k, 'c' || i AS s, i AS x", 10}},
    {"alike_rows", {"i AS id, 1 AS k, 'c1' AS s, " + kSkewed + " AS x", 200'000}},
    {"thousand_columns", {"i AS x, " + support::repeated("i + # AS c#", 1000, ", "), 2000}},
    {"very_long_values", {"i AS id, repeat('z', 192000) || md5(i::text) AS z", 2000}},
    {"notes", {"i % 100 AS g, " + kSkewed + " AS x, repeat(md5(i::text), 8) AS note", 2'000'000}},
    {"days", {"i % 20000 AS g, 1 + (i - 1) / 20000 AS day, " + kSkewed + " AS x", 600'000}},
    {"late_long_numbers",
     {"i % 100000 AS g, CASE WHEN i <= 900000 THEN i / 100.0::numeric(4, 1) ELSE i * 1e30 END::numeric(40, 2) AS x",
      1'000'000}},
    {"series",
     {"i AS t, " + kSkewed + " AS x, i::float8 AS rising, -i::float8 AS falling", 1'000'000}},
};

// A table as dashboards have it: in time order, with a text column in front of the value, and
// NULLs.
const std::string kRequests = R"(
    CREATE UNLOGGED TABLE requests AS
    SELECT timestamptz '2026-01-01 UTC' + i * interval '250 ms' AS at,
           (random() * 9999)::int AS account,
           (CASE WHEN random() < 0.9 THEN 200 ELSE 500 END)::smallint AS status,
           'service-' || (random() * random() * 40)::int AS service,
           CASE WHEN random() < 0.99 THEN exp(random() * 5 + random() * 5) END AS ms,
           (random() * 500)::numeric(8, 2) AS price
    FROM generate_series(1, 10000000) AS i;
    CREATE UNLOGGED TABLE accounts AS
    SELECT i AS account, 'plan-' || i % 5 AS plan FROM generate_series(0, 9999) AS i)";

// A table as applications have it: wide, indexed, with uuids, long text, JSON, a start and an end.
const std::string kSpans = R"(
    SELECT setseed(0.25);
    CREATE UNLOGGED TABLE spans AS
    SELECT i::bigint AS id,
           md5((random() * random() * 200)::int::text)::uuid AS project,
           (random() * 199999)::int AS user_id,
           '/api/v2/organisations/:id/route-' || (random() * random() * 60)::int AS route,
           (CASE WHEN random() < 0.95 THEN 200 ELSE 500 END) AS status,
           at AS started_at,
           CASE WHEN random() < 0.99 THEN at + ms * interval '1 ms' END AS finished_at,
           round(ms)::int AS duration_ms,
           (ms / 400)::numeric AS cost,
           jsonb_build_object('region', 'eu-' || i % 3,
                              'db_ms', round((ms * random())::numeric, 1)) AS meta
    FROM (SELECT i, timestamptz '2026-01-01 UTC' + i * interval '500 ms' AS at,
                 exp(random() * 4 + random() * 4) AS ms
          FROM generate_series(1, 5000000) AS i) AS g;
    CREATE INDEX ON spans (started_at);
    CREATE INDEX ON spans (project, started_at);
    CREATE UNLOGGED TABLE users AS
    SELECT i AS user_id, 'country-' || i % 30 AS country FROM generate_series(0, 199999) AS i;
    ALTER TABLE users ADD PRIMARY KEY (user_id))";

// 2,000,000 rows in 28 chunks, the last of which is today's.
const std::string kHypertable = R"(
    SET client_min_messages = error;
    CREATE EXTENSION IF NOT EXISTS timescaledb;
    CREATE TABLE hypertable (at timestamptz NOT NULL, service text, status int, ms float8);
    SELECT create_hypertable('hypertable', by_range('at', interval '1 day'));
    INSERT INTO hypertable
    SELECT date_trunc('day', now(), 'UTC') - interval '648 hours' + i * interval '1209.6 ms',
           'service-' || (random() * random() * 40)::int,
           CASE WHEN random() < 0.9 THEN 200 ELSE 500 END,
           CASE WHEN random() < 0.99 THEN exp(random() * 5 + random() * 5) END
    FROM generate_series(0, 1999999) AS i)";

std::string partitioned_table(const std::string& name, int partitions, int rows_each) {
    const std::string sql = R"(
        CREATE TABLE @ (k int, g int, x float8, s text) PARTITION BY LIST (k);
        DO $$ BEGIN FOR k IN 0..PARTS - 1 LOOP
            EXECUTE format('CREATE UNLOGGED TABLE @%s PARTITION OF @ FOR VALUES IN (%1$s)', k);
        END LOOP; END $$;
        INSERT INTO @ SELECT i / EACH, i % 10, random(), 'c' || i % 10 FROM generate_series(0, PARTS * EACH - 1) AS i)";
    return with(with(with(sql, "@", name), "PARTS", std::to_string(partitions)), "EACH",
                std::to_string(rows_each));
}

// An application's schema: the runs of its background jobs over 60 days, and the tables that they
// refer to. Rows lie nearly, but not exactly, in time order, and most have a NULL somewhere.
const std::string kRuns = R"(
    SET TimeZone = 'UTC';
    SELECT setseed(0.61);
    CREATE UNLOGGED TABLE tenants AS
    SELECT md5('tenant' || i)::uuid AS id, 'Tenant ' || i AS name, (ARRAY['free', 'team', 'business'])[1 + i % 3] AS plan, i % 10 = 7 AS is_internal
    FROM generate_series(0, 499) AS i;
    CREATE UNLOGGED TABLE queues AS
    SELECT i AS id, 'queue-' || i AS name, 1 + i % 4 AS priority FROM generate_series(1, 300) AS i;
    CREATE UNLOGGED TABLE pipelines AS
    SELECT i::bigint AS id, (ARRAY['push', 'schedule', 'manual', 'api'])[1 + (hashint4(i) & 3)] AS trigger, 'refs/heads/change-' || i AS branch,
           timestamptz '2026-05-01' + i * interval '34.56 seconds' AS created_at
    FROM generate_series(0, 150000) AS i;
    CREATE UNLOGGED TABLE runs WITH (autovacuum_enabled = off) AS
    SELECT i::bigint AS id, md5('tenant' || floor(500 * r1 ^ 5))::uuid AS tenant_id, 1 + (r2 * r2 * 299)::int AS queue_id, (i / 20)::bigint AS pipeline_id,
           CASE WHEN r3 < 0.1 THEN i - 50 END::bigint AS retry_of,
           (ARRAY['Mail::', 'Billing::', 'Search::', 'Report::'])[1 + i % 4] || 'Job' || (r3 * 9)::int AS kind,
           CASE WHEN r4 < 0.04 THEN 'failed' WHEN r4 < 0.06 THEN 'cancelled' ELSE 'done' END AS state,
           CASE WHEN r4 < 0.04 THEN 'timeout after ' || i % 90 || ' seconds' END AS error,
           'worker-' || (r5 * 39)::int AS host, (1 + r3 * r3 * r3 * 4)::smallint AS attempt,
           t AS queued_at, CASE WHEN r4 NOT BETWEEN 0.04 AND 0.06 THEN t + r5 * interval '30 seconds' END AS started_at,
           CASE WHEN r4 >= 0.06 THEN t + r5 * interval '30 seconds' + ms * interval '1 ms' END AS finished_at,
           jsonb_build_object('batch', i % 97, 'dry_run', i % 31 = 0) AS arguments,
           (ms * 0.00007)::numeric(12, 6) AS cost, CASE WHEN i % 3 = 0 THEN (r2 * 40)::numeric(8, 2) END AS credit,
           (r5 * r1 * 2e9)::bigint AS peak_bytes, CASE WHEN r4 >= 0.06 THEN round(ms)::int END AS duration_ms, false AS is_reviewed
    FROM (SELECT i, random() AS r1, random() AS r2, random() AS r3, random() AS r4, random() AS r5, exp(random() * 5 + random() * 5) AS ms,
                 timestamptz '2026-05-01' + (i + 40 * random()) * interval '1.728 seconds' AS t
          FROM generate_series(1, 3000000) AS i) AS s;
    ALTER TABLE tenants ADD PRIMARY KEY (id);
    ALTER TABLE queues ADD PRIMARY KEY (id);
    ALTER TABLE pipelines ADD PRIMARY KEY (id);
    ALTER TABLE runs ADD PRIMARY KEY (id);
    CREATE INDEX ON runs (queued_at);
    CREATE INDEX ON runs (tenant_id, queued_at);
    CREATE INDEX ON runs (queue_id);
    CREATE INDEX ON runs (finished_at) INCLUDE (duration_ms);)";

// The last days' rows have been updated since the last VACUUM.
const std::string kUpdateRuns =
    "UPDATE runs SET is_reviewed = true WHERE id > 2900000 AND state = 'failed'";

const std::string kMonthlyRuns = R"(
    CREATE TABLE monthly (LIKE runs) PARTITION BY RANGE (queued_at);
    CREATE UNLOGGED TABLE may PARTITION OF monthly FOR VALUES FROM ('2026-05-01') TO ('2026-06-01');
    CREATE UNLOGGED TABLE june PARTITION OF monthly FOR VALUES FROM ('2026-06-01') TO ('2026-07-01');
    CREATE UNLOGGED TABLE july PARTITION OF monthly FOR VALUES FROM ('2026-07-01') TO ('2026-08-01');
    INSERT INTO monthly TABLE runs;
    CREATE INDEX ON monthly (queued_at);
    CREATE INDEX ON monthly (tenant_id, queued_at);
    CREATE INDEX ON monthly (queue_id))";

// Two alike, so that each plan has to mark the dead entries of an index by itself.
const std::string kQueues = R"(
    CREATE UNLOGGED TABLE mostly_dead AS SELECT i AS t, random() AS x FROM generate_series(1, 2000000) AS i;
    CREATE UNLOGGED TABLE mostly_dead_too AS TABLE mostly_dead;
    CREATE INDEX ON mostly_dead (t);
    CREATE INDEX ON mostly_dead_too (t))";

// A lookup table of all of `parents` is just too large for the default settings.
const std::string kFamilies = R"(
    CREATE UNLOGGED TABLE parents AS SELECT i AS id, md5(i::text) AS name FROM generate_series(1, 125000) AS i;
    ALTER TABLE parents ADD PRIMARY KEY (id);
    CREATE UNLOGGED TABLE families AS
    SELECT i AS t, 1 + (random() * 124999)::int AS parent, i % 5 AS g, random() AS x FROM generate_series(1, 1000000) AS i;
    CREATE INDEX ON families (t);
    CREATE UNLOGGED TABLE hundred_rows AS SELECT * FROM families WHERE t <= 100;
    CREATE UNLOGGED TABLE kinds AS SELECT i AS g, 'kind-' || i AS name FROM generate_series(0, 4) AS i;
    ALTER TABLE kinds ADD PRIMARY KEY (g))";

const std::string kVacuum = "VACUUM FREEZE ANALYZE";

// The tables that take more than a list of columns. Each step is a transaction.
const std::map<std::string, std::vector<std::string>> kScripts = {
    {"requests", {kRequests, kVacuum}},
    {"spans", {kSpans, kVacuum}},
    // Autovacuum does not analyze a partitioned table, only its partitions.
    {"runs",
     {kRuns, kMonthlyRuns, "VACUUM FREEZE", kUpdateRuns,
      "ANALYZE tenants, queues, pipelines, runs, may, june, july"}},
    {"mostly_dead",
     {kQueues, kVacuum,
      "DELETE FROM mostly_dead WHERE t % 10 > 0 AND t > 50000; DELETE FROM mostly_dead_too WHERE t % 10 > 0 AND t > 50000"}},
    {"families", {kFamilies, kVacuum}},
    {"hypertable", {kHypertable, kVacuum}},
    {"partitions", {partitioned_table("partitions", 200, 15'000), kVacuum}},
    {"partitions_40", {partitioned_table("partitions_40", 40, 10), kVacuum}},
    {"partitions_400", {partitioned_table("partitions_400", 400, 10), kVacuum}},
    {"small_partitions", {partitioned_table("small_partitions", 2000, 500), kVacuum}},
};

std::vector<std::string> steps_for(const std::string& name) {
    if (kScripts.contains(name)) return kScripts.at(name);
    const Table& table = kTables.at(name);
    std::vector<std::string> steps = {"CREATE UNLOGGED TABLE " + name + " AS SELECT " +
                                      table.columns + " FROM (SELECT generate_series(1, " +
                                      std::to_string(table.rows) + ")) AS s(i)"};
    if (name == "series" || name == "events" || name == "long_values")
        steps.push_back("CREATE INDEX ON " + name + " (t)");
    steps.push_back(name == "unvacuumed" ? "ANALYZE" : kVacuum);
    return steps;
}

}  // namespace

bool provide_table(const std::string& name) {
    static std::string current;
    if (name == current) return true;
    if (name == "hypertable" && std::getenv("TIMESCALEDB") == nullptr) return false;
    Connection connection;
    const std::string own = "FROM pg_class WHERE relnamespace = 'public'::regnamespace";
    current.clear();
    for (const support::Row& table : connection.run(
             "SELECT oid::regclass " + own + " AND relkind IN ('r', 'p') AND NOT relispartition"))
        connection.run("DROP TABLE " + table[0]);
    if (name == "flights") {
        if (!support::load_flights(connection)) return false;
        connection.run(kVacuum);
    } else {
        connection.run("SELECT setseed(0.5)");
        for (const std::string& step : steps_for(name)) connection.run(step);
    }
    // A table of more than a quarter of shared_buffers stays out of them, unless it is put there.
    if (name != "uncached")
        connection.run("CREATE EXTENSION IF NOT EXISTS pg_prewarm; SELECT pg_prewarm(oid) " + own +
                       " AND relkind IN ('r', 'i')");
    connection.run("CHECKPOINT");
    // Or the kernel writes the table back in the middle of a measurement.
    sync();
    current = name;
    return true;
}

}  // namespace bench
