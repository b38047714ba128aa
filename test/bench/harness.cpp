#include "bench/harness.h"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <map>
#include <thread>
#include <utility>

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
    CREATE UNLOGGED TABLE IF NOT EXISTS accounts AS
    SELECT i AS account, 'plan-' || i % 5 AS plan FROM generate_series(0, 9999) AS i;
    ANALYZE accounts)";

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
    DROP TABLE IF EXISTS users;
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

// The tables that take more than a list of columns.
const std::map<std::string, std::string> kScripts = {
    {"requests", kRequests},
    {"spans", kSpans},
    {"hypertable", kHypertable},
    {"partitions", partitioned_table("partitions", 200, 15'000)},
    {"partitions_40", partitioned_table("partitions_40", 40, 10)},
    {"partitions_400", partitioned_table("partitions_400", 400, 10)},
    {"small_partitions", partitioned_table("small_partitions", 2000, 500)},
};

std::vector<int> children_of(long parent) {
    std::vector<int> children;
    for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
        const int pid = std::atoi(entry.path().filename().c_str());
        if (pid > 0 && support::process_status(pid, "PPid") == parent) children.push_back(pid);
    }
    return children;
}

}  // namespace

std::string fractions(int count) {
    std::string text = "'{";
    for (int i = 1; i <= count; ++i) {
        text += std::to_string(i / (count + 1.0)) + (i < count ? "," : "");
    }
    return text + "}'::float8[]";
}

std::string percentile_calls(const std::vector<double>& fractions, const std::string& column) {
    std::string calls;
    for (const double fraction : fractions) {
        calls += (calls.empty() ? "percentile_cont(" : ", percentile_cont(") +
                 std::to_string(fraction) + ") WITHIN GROUP (ORDER BY " + column + ")";
    }
    return calls;
}

bool provide_table(const std::string& name) {
    static std::string current;
    if (name == current) return true;
    if (name == "hypertable" && std::getenv("TIMESCALEDB") == nullptr) return false;
    Connection connection;
    if (!current.empty()) connection.run("DROP TABLE " + std::exchange(current, ""));
    if (name == "flights") {
        if (!support::load_flights(connection)) return false;
    } else if (kScripts.contains(name)) {
        connection.run("SELECT setseed(0.5);" + kScripts.at(name));
    } else {
        const Table& table = kTables.at(name);
        connection.run("SELECT setseed(0.5); CREATE UNLOGGED TABLE " + name + " AS SELECT " +
                       table.columns + " FROM (SELECT generate_series(1, " +
                       std::to_string(table.rows) + ")) AS s(i)");
    }
    if (name == "series" || name == "events" || name == "long_values")
        connection.run("CREATE INDEX ON " + name + " (t)");
    connection.run((name == "unvacuumed" ? "ANALYZE " : "VACUUM FREEZE ANALYZE ") + name);
    // A table of more than a quarter of shared_buffers stays out of them, unless it is put there.
    const std::string cached = name == "uncached" ? "" : name;
    connection.run(
        "CREATE EXTENSION IF NOT EXISTS pg_prewarm; "
        " SELECT pg_prewarm(oid) FROM pg_class WHERE relkind = 'r' AND relname = '" +
        cached + "'; CHECKPOINT");
    if (name == "spans") {
        connection.run("VACUUM FREEZE ANALYZE users");
        connection.run(
            "SELECT pg_prewarm('users'), pg_prewarm(indexrelid) FROM pg_index"
            " WHERE indrelid IN ('spans'::regclass, 'users'::regclass); CHECKPOINT");
    }
    // Or the kernel writes the table back in the middle of a measurement.
    sync();
    current = name;
    return true;
}

double seconds_to_run(Connection& connection, const std::string& sql, std::string* answer) {
    const auto start = std::chrono::steady_clock::now();
    std::vector<support::Row> rows = connection.run(sql);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    if (answer != nullptr) {
        answer->clear();
        std::sort(rows.begin(), rows.end());
        for (const support::Row& row : rows) {
            for (const std::string& value : row) *answer += value + " ";
        }
    }
    return elapsed.count();
}

double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

double noise(std::vector<double> runs) {
    std::sort(runs.begin(), runs.end());
    const auto quartile = [&](size_t which) {
        const size_t quarters = which * (runs.size() - 1);
        return std::lerp(runs[quarters / 4], runs[(quarters + 3) / 4],
                         static_cast<double>(quarters % 4) / 4);
    };
    return (quartile(3) - quartile(1)) / 2 / median(runs);
}

double peak_private_memory(Connection& connection, const std::string& sql, std::string* answer) {
    const long postmaster = support::process_status(connection.pid(), "PPid");
    long peak = 0;
    std::jthread sampler([&](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            const std::vector<int> processes = children_of(postmaster);
            for (int i = 0; i < 100 && !stop.stop_requested(); ++i) {
                for (const int pid : processes) {
                    peak = std::max(peak, support::process_status(pid, "RssAnon"));
                }
                std::this_thread::sleep_for(std::chrono::microseconds(100));
            }
        }
    });
    seconds_to_run(connection, sql, answer);
    sampler.request_stop();
    sampler.join();
    return static_cast<double>(peak) / 1024;
}

bool is_selected(const std::string& name, int argc, char** argv) {
    return argc == 1 || std::any_of(argv + 1, argv + argc, [&](const std::string& wanted) {
               return name == wanted || name.starts_with(wanted + "/");
           });
}

}  // namespace bench
