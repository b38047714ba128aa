// Whole queries beside their floor and the built-in. Prints one tab-separated row per workload.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <tuple>

#include "bench/dashboard.h"
#include "bench/oversized_joins.h"
#include "bench/runs.h"
#include "bench/spans.h"
#include "bench/statistics.h"

namespace bench {
namespace {

// The built-in and tdigest take seconds, so they run in every fourth round.
constexpr int kBuiltinEvery = 4;

// 0 if ROUNDS is not a count.
int round_count() {
    const char* text = std::getenv("ROUNDS");
    if (text == nullptr || *text == 0) return 11;
    char* end = nullptr;
    const long count = std::strtol(text, &end, 10);
    return *end == 0 && count > 0 && count <= 10'000 ? static_cast<int>(count) : 0;
}

struct Target {
    enum { kNone, kTimesFloor, kSpeedUp } kind = kNone;
    double ratio = 0;
};

constexpr Target at_most(double ratio) {
    return {Target::kTimesFloor, ratio};
}

constexpr Target faster_by(double ratio) {
    return {Target::kSpeedUp, ratio};
}

struct Workload {
    std::string name;
    std::string table;
    std::string settings;
    std::string ours;
    std::string floor;    // empty if there is none
    std::string builtin;  // must give the same answer as ours; empty if there is none
    Target target;
    std::string approximate = {};  // with tdigest, if it is installed
    int clients = 1;               // that run the query at the same time
};

const std::string kAccelerated = "SET LOCAL multiselect.accelerate = on; ";

std::string tdigest_call(const std::string& column, const std::string& request) {
    return "tdigest_percentile(" + column + ", 100, " + request + ")";
}

Workload beside_tdigest(Workload workload) {
    workload.approximate = with(workload.floor, "sum(x)", tdigest_call("x", kThree));
    return workload;
}

// `query` has @ in the place of the aggregate.
Workload continuous(const std::string& name, const std::string& table, const std::string& request,
                    Target target, const std::string& settings = kSerial,
                    const std::string& column = "x", const std::string& query = "SELECT @ FROM $") {
    const auto using_call = [&](const std::string& call) {
        return with(with(query, "$", table), "@", call);
    };
    return {name,
            table,
            settings,
            using_call("quantile_cont(" + column + ", " + request + ")"),
            using_call("sum(" + column + ")"),
            using_call("percentile_cont(" + request + ") WITHIN GROUP (ORDER BY " + column + ")"),
            target};
}

Workload groups(const std::string& count, Target target) {
    return continuous(
        "groups/" + count, "grouped", kThree, target, kSerial, "x",
        "SELECT count(*), max(a) FROM (SELECT @ AS a FROM $ GROUP BY g" + count + ") AS s");
}

Workload discrete(const std::string& name, const std::string& table, const std::string& value,
                  const std::string& floor, Target target) {
    return {"types/" + name,
            table,
            kSerial,
            "SELECT quantile_disc(" + value + ", " + kThree + ") FROM " + table,
            "SELECT " + floor + "(" + value + ") FROM " + table,
            "SELECT percentile_disc(" + kThree + ") WITHIN GROUP (ORDER BY " + value + ") FROM " +
                table,
            target};
}

// Rising and falling input have random input as their floor. At the default work_mem the executor
// would keep a long frame's rows in a file, and its seeks would hide our cost in both queries.
Workload window(const std::string& frame, const std::string& column, Target target) {
    const std::string query = "SELECT max(a) FROM (SELECT @ OVER (ORDER BY t ROWS " + frame +
                              " PRECEDING) AS a FROM series) AS s";
    return {"window/" + frame + (column == "x" ? "" : "_" + column),
            "series",
            kSerial + "SET work_mem = '256MB'",
            with(query, "@", "median(" + column + ")"),
            with(query, "@", column == "x" ? "count(x)" : "median(x)"),
            "",
            target};
}

Workload unchanged(const std::string& name, const std::string& table, const std::string& query,
                   const std::string& floor, Target target) {
    return {name,
            table,
            kSerial,
            kAccelerated + with(query, "$", table),
            with(floor, "$", table),
            with(query, "$", table),
            target};
}

void add_dashboard_workloads(std::vector<Workload>& all) {
    for (const DashboardQuery& query : dashboard_queries()) {
        all.push_back(unchanged("requests/" + query.name, "requests",
                                with(query.text, "@", query.percentiles),
                                with(query.text, "@", query.sum), at_most(query.target)));
        all.back().approximate =
            with(all.back().floor, query.name == "numeric" ? "sum(price)" : "sum(ms)",
                 tdigest_call(query.name == "numeric" ? "price" : "ms", kThree));
        // The built-in would interpolate these as float8.
        if (query.name == "numeric")
            all.back().builtin = with(
                query.text, "@",
                "(percentile_cont(" + kThree + ") WITHIN GROUP (ORDER BY price))::numeric(8, 2)[]");
        if (query.target_without_node == 0) continue;
        Workload without_node = all.back();
        without_node.name = "without_node/" + query.name;
        without_node.settings += kWithoutNode;
        without_node.approximate.clear();
        without_node.target = at_most(query.target_without_node);
        all.push_back(without_node);
    }
}

// With MULTISELECT_DEFAULTS, they may use workers and the JIT, and have no target.
void add_application_workloads(std::vector<Workload>& all, const std::string& table,
                               const std::vector<ApplicationQuery>& queries) {
    const bool at_defaults = std::getenv("MULTISELECT_DEFAULTS") != nullptr;
    for (const ApplicationQuery& query : queries) {
        all.push_back(
            unchanged(query.name, table, query.sql(), "",
                      query.target > 0 && !at_defaults ? faster_by(query.target) : Target{}));
        if (at_defaults) all.back().settings = "SET jit = on";
    }
}

void add_span_workloads(std::vector<Workload>& all) {
    add_application_workloads(all, "spans", span_queries());
    // With one worker. The floor has none, and the server's own sum() shows what one can give.
    const auto add_with_worker = [&](const std::string& name, const std::string& sql,
                                     Target target) {
        all.push_back({"workers/" + name, "spans", kOneWorker + "SET multiselect.accelerate = on",
                       sql, "SET LOCAL max_parallel_workers_per_gather = 0;" + sql, "", target});
    };
    add_with_worker("sum", "SELECT sum(duration_ms) FROM spans", {});
    for (const ApplicationQuery& query : span_queries()) {
        for (const std::string name :
             {"epoch_buckets", "to_char", "hour_of_day", "last_days", "one_project"}) {
            if (query.name == "spans/" + name) add_with_worker(name, query.sql(), at_most(0.7));
        }
    }
}

// Only on a server with TimescaleDB.
void add_hypertable_workloads(std::vector<Workload>& all) {
    const std::string calls = percentile_calls({0.5, 0.95, 0.99}, "ms");
    for (const auto& [name, bucket, filter] :
         {std::tuple{"hourly", "time_bucket('1 hour', at)", ""},
          {"hourly_date_trunc", "date_trunc('hour', at)", ""},
          {"local_days", "time_bucket('1 day', at, 'Europe/Berlin')",
           "WHERE at > now() - interval '21 days'"}}) {
        all.push_back(unchanged(std::string("hypertable/") + name, "hypertable",
                                std::string("SELECT ") + bucket + ", " + calls + " FROM $ " +
                                    filter + " GROUP BY 1 ORDER BY 1",
                                "", faster_by(8)));
        all.push_back(all.back());
        all.back().name += "_workers";
        all.back().settings.clear();
    }
}

// Where the node has little to gain. The floor is the same query without it.
Workload no_slower(const std::string& name, const std::string& table, const std::string& settings,
                   const std::string& query, int times = 1) {
    const std::string run = times == 1 ? query
                                       : "DO $$ BEGIN FOR i IN 1.." + std::to_string(times) +
                                             " LOOP " + query + "; END LOOP; END $$";
    return {
        "no_slower/" + name, table, settings, run, "SET LOCAL multiselect.batch = off;" + run, "",
        at_most(1.1)};
}

void add_no_slower_workloads(std::vector<Workload>& all) {
    const std::string defaults = "SET jit = on";
    all.push_back(no_slower("defaults", "requests", defaults, "SELECT median(ms) FROM requests"));
    for (const auto& [name, key] :
         {std::pair{"service", "service"}, {"account", "account"}, {"day", "at::date"}}) {
        all.push_back(no_slower(
            std::string("defaults_by_") + name, "requests", defaults,
            std::string("SELECT count(*), avg(ms), median(ms) FROM requests GROUP BY ") + key));
    }
    for (
        const auto& [name, query] :
        {std::pair{"all_distinct",
                   "SELECT median(x), sum(DISTINCT x), count(DISTINCT x::numeric) FROM events"},
         {"distinct_in_order", "SELECT median(x), cardinality(array_agg(DISTINCT t)) FROM events"},
         {"distinct_tiny_groups",
          "SELECT max(a + b) FROM (SELECT median(x) AS a, sum(DISTINCT n) AS b FROM events GROUP BY t / 4) AS s"}}) {
        all.push_back(no_slower(name, "events", kSerial, query));
    }
    // Each with few groups, with groups of four rows, and without any.
    for (const auto& [name, call] :
         {std::pair{"growing_state", "cardinality(array_agg(n))"},
          {"ordered_aggregate", "cardinality(array_agg(x ORDER BY x))"},
          {"ordered_by_other", "length(string_agg(n::text, ',' ORDER BY x))"},
          {"distinct_pairs", "regr_count(DISTINCT n, t % 7)"},
          {"hypothetical", "rank(500) WITHIN GROUP (ORDER BY n)"},
          {"exact_sums", "avg(t::int8) + avg(n::numeric)"}}) {
        for (const auto& [suffix, keys] : {std::pair{"", " GROUP BY n % 10"},
                                           {"_tiny_groups", " GROUP BY t / 4"},
                                           {"_ungrouped", ""}}) {
            all.push_back(no_slower(std::string(name) + suffix, "events", kSerial,
                                    std::string("SELECT max(a + b) FROM (SELECT median(x) AS a, ") +
                                        call + " AS b FROM events" + keys + ") AS s"));
        }
    }
    for (const auto& [name, sets] : {std::pair{"cube", "CUBE (n % 10, t % 7, at::date)"},
                                     {"rollup_of_tiny_groups", "ROLLUP (t / 64, t / 16, t / 4)"}}) {
        all.push_back(no_slower(
            name, "events", kSerial,
            std::string("SELECT max(a) FROM (SELECT median(x) AS a FROM events GROUP BY ") + sets +
                ") AS s"));
    }
    all.push_back(no_slower("100_rows", "tiny", "", "EXECUTE 'SELECT median(x) FROM tiny'", 5000));
    all.push_back(no_slower("100_rows_grouped", "tiny", "",
                            "EXECUTE 'SELECT median(x) FROM tiny WHERE x > 1 GROUP BY g'", 5000));
    all.push_back(no_slower("100_rows_prepared", "tiny", "",
                            "PERFORM median(x) FROM tiny WHERE x > 1 GROUP BY g", 10000));
    for (const auto& [name, condition, times] : {std::tuple{"1_row", "t = 7000", 10000},
                                                 {"10_rows", "t BETWEEN 7000 AND 7009", 10000},
                                                 {"1000_rows", "t BETWEEN 7000 AND 7999", 1000}}) {
        all.push_back(no_slower(std::string("index_") + name, "series", "",
                                std::string("PERFORM median(x) FROM series WHERE ") + condition,
                                times));
    }
    all.push_back(no_slower(
        "20000_index_rescans", "series", kSerial,
        "SELECT sum((SELECT median(x) FROM series WHERE t BETWEEN i AND i + 3)) FROM generate_series(1, 20000) AS i"));
    all.push_back(no_slower("four_clients", "series", kSerial,
                            "PERFORM median(x) FROM series WHERE t BETWEEN i AND i + 9999", 100));
    all.back().clients = 4;
    all.push_back(no_slower("index_10000_rows", "series", "",
                            "PERFORM median(x) FROM series WHERE t BETWEEN i AND i + 9999", 200));
    // The run that warms up is the first, and marks the dead entries.
    all.push_back(no_slower("mostly_dead_index", "mostly_dead",
                            kSerial + "SET enable_seqscan = off; SET enable_bitmapscan = off",
                            "SELECT median(x) FROM mostly_dead WHERE t > 0"));
    all.back().floor = with(all.back().floor, "mostly_dead", "mostly_dead_too");
    all.push_back(
        no_slower("join_of_100_rows", "families", kHashJoinsOnly,
                  "PERFORM median(x) FROM hundred_rows JOIN kinds USING (g) GROUP BY name", 5000));
    all.push_back(no_slower(
        "20000_join_rescans", "families", kSerial + kHashJoinsOnly,
        "SELECT sum((SELECT median(x) FROM families JOIN kinds USING (g) WHERE t BETWEEN i AND i + 3 AND name <> 'kind-2')) FROM generate_series(1, 20000) AS i"));
    for (const auto& [name, query] : oversized_joins())
        all.push_back(no_slower(name, "families", kSerial + kHashJoinsOnly, query));
    all.push_back(no_slower("wide_rows", "wide", kSerial, "SELECT median(x) FROM wide GROUP BY g"));
    all.push_back(
        no_slower("not_all_visible", "unvacuumed", kSerial, "SELECT median(x) FROM unvacuumed"));
    all.push_back(no_slower(
        "first_page", "events", kSerial,
        "SELECT date_trunc('second', at), median(x), stddev(n) FROM events GROUP BY 1 ORDER BY 1 LIMIT 50"));
    std::string sums;
    for (int i = 0; i < 20; ++i)
        sums +=
            with(", sum(CASE WHEN n % 20 = # THEN 1 ELSE 0 END), sum(CASE WHEN x > # THEN x END)",
                 "#", std::to_string(i++));
    all.push_back(
        no_slower("20_case_sums", "events", kSerial, "SELECT median(x)" + sums + " FROM events"));
    all.push_back(no_slower("20_case_sums_grouped", "events", kSerial,
                            "SELECT median(x)" + sums + " FROM events GROUP BY n % 10"));
    all.push_back(no_slower(
        "20000_rescans", "events", kSerial,
        "SELECT sum((SELECT median(x) FILTER (WHERE at >= date '2026-01-01' AND at < date '2026-01-03')"
        " FROM events WHERE t BETWEEN i AND i + 3)) FROM generate_series(1, 20000) AS i"));
    all.push_back(no_slower(
        "long_values_by_index", "long_values", kSerial + "SET enable_seqscan = off",
        "SELECT median(x), count(note), max(octet_length(note)) FROM long_values WHERE t > 0"));
    // So large a plan leaves malloc in states that recur every two or four runs, with any settings.
    all.push_back(no_slower("2000_partitions", "small_partitions",
                            kSerial + "SET enable_partitionwise_aggregate = on",
                            "EXECUTE 'SELECT k, median(x) FROM small_partitions GROUP BY k'", 4));
    all.push_back(no_slower("not_cached", "uncached", kSerial, "SELECT median(x) FROM uncached"));
}

void add_delay_workloads(std::vector<Workload>& all, const std::string& table) {
    all.push_back(continuous(table + "/three", table, kThree, at_most(1.4), kSerial, "delay"));
    all.push_back(unchanged(table + "/accelerated_by_origin", table,
                            "SELECT origin, " + percentile_calls({0.5, 0.95}, "delay") +
                                " FROM $ GROUP BY 1 ORDER BY 1",
                            "SELECT origin, sum(delay) FROM $ GROUP BY 1 ORDER BY 1",
                            faster_by(2.5)));
    all.push_back(
        unchanged(table + "/accelerated_99", table,
                  "SELECT percentile_cont(ARRAY(SELECT generate_series(0.01, 0.99, 0.01)))"
                  " WITHIN GROUP (ORDER BY delay) FROM $",
                  "SELECT sum(delay) FROM $", faster_by(2)));
}

std::vector<Workload> workloads() {
    std::vector<Workload> all = {
        continuous("main/1GB", "skewed", kThree, at_most(0.5), kSerial + "SET work_mem = '1GB'"),
        beside_tdigest(continuous("main/4MB", "skewed", kThree, at_most(0.5))),
        continuous("without_node/main", "skewed", kThree, at_most(1.4), kSerial + kWithoutNode),
        continuous("fractions/99", "skewed", fractions(99), at_most(0.7)),
        continuous("fractions/9999", "skewed", fractions(9999), at_most(0.9)),
        continuous("parallel", "skewed", kThree, at_most(0.6), kOneWorker),
        unchanged("accelerated", "skewed",
                  "SELECT " + percentile_calls({0.5, 0.95, 0.99}, "x") + " FROM $",
                  "SELECT sum(x) FROM $", at_most(1.5)),
    };
    // Its floor is the default definition.
    const std::string main_job = "SELECT quantile_cont(x, " + kThree + "@) FROM skewed";
    all.push_back({"statistics/named_method", "skewed", kSerial, with(main_job, "@", ", 'hazen'"),
                   with(main_job, "@", ""), "", at_most(1.05)});
    for (const auto& [name, table, ours, plain_sql] : statistic_queries()) {
        all.push_back({"statistics/" + name, table, kSerial, ours, "SELECT sum(x) FROM " + table,
                       plain_sql, at_most(1)});
    }
    for (const std::string table : {"rising", "organ_pipe", "sawtooth", "four_valued"}) {
        all.push_back(continuous("patterns/" + table, table, kThree, at_most(1.8)));
    }
    all.push_back(groups("100", at_most(0.35)));
    all.push_back(groups("10000", at_most(0.5)));
    all.push_back(groups("1000000", at_most(0.5)));
    add_dashboard_workloads(all);
    add_no_slower_workloads(all);
    add_span_workloads(all);
    add_application_workloads(all, "runs", run_queries());
    all.push_back({"rows/quantile_by", "runs", kSerial,
                   "SELECT quantile_by(id, duration_ms, " + kThree + ") FROM runs",
                   "SELECT quantile_disc(duration_ms, " + kThree + ") FROM runs", "",
                   at_most(1.5)});
    // Rows with equal durations are interchangeable, so the answers compare only the numbers of
    // rows.
    all.push_back(
        {"rows/slowest_three", "runs", kSerial,
         "SELECT count(id) FROM (SELECT unnest(multiselect_by(id, duration_ms, ARRAY[-1, -2, -3])) AS id"
         " FROM runs GROUP BY queue_id) AS s",
         "",
         "SELECT count(id) FROM (SELECT id, row_number() OVER (PARTITION BY queue_id ORDER BY duration_ms DESC) AS n"
         " FROM runs WHERE duration_ms IS NOT NULL) AS s WHERE n <= 3",
         faster_by(8)});
    const std::string floats = "WITH f AS MATERIALIZED (SELECT x FROM events WHERE t <= 50000) ";
    all.push_back(
        {"rows/tally_count", "events", kSerial,
         floats + "SELECT sum(tally_count((SELECT tally(x) FROM f), x)) FROM f",
         floats +
             "SELECT sum(share) FROM (SELECT cume_dist() OVER (ORDER BY x) AS share FROM f) AS s",
         "", at_most(2)});
    add_hypertable_workloads(all);
    add_delay_workloads(all, "delays");
    add_delay_workloads(all, "flights");
    all.push_back(discrete("numeric", "numerics", "x", "sum", faster_by(4)));
    all.push_back(discrete("interval", "intervals", "x", "sum", faster_by(4)));
    all.push_back(discrete("text_c", "texts", "x COLLATE \"C\"", "max", faster_by(4)));
    all.push_back(discrete("text_icu", "texts", "x COLLATE \"en-x-icu\"", "max", faster_by(3)));
    all.push_back(discrete("urls", "urls", "x COLLATE \"C\"", "max", {}));
    for (const auto& [frame, ratio] :
         {std::pair{"1000", 2.5}, {"100000", 4.0}, {"UNBOUNDED", 5.0}}) {
        all.push_back(window(frame, "x", at_most(ratio)));
        all.push_back(window(frame, "rising", at_most(2)));
        all.push_back(window(frame, "falling", at_most(2)));
    }
    // Plans 20,000 joins without percentiles, with the hook on and off.
    const std::string planning =
        "DO $$ BEGIN FOR i IN 1..20000 LOOP"
        " EXECUTE 'EXPLAIN SELECT a.t, string_agg(b.x::text, '''' ORDER BY b.x)"
        " FROM series a JOIN series b USING (t) GROUP BY 1'; END LOOP; END $$";
    all.push_back({"planning", "series", "", kAccelerated + planning, planning, "", {}});
    return all;
}

void measure(const Workload& workload) {
    Connection connection;
    connection.run("LOAD 'multiselect';" + workload.settings);
    std::vector<Connection> other_clients(workload.clients - 1);
    for (Connection& other : other_clients) other.run("LOAD 'multiselect';" + workload.settings);
    const auto seconds_for = [&](const std::string& sql, std::string* answer = nullptr) {
        const auto start = std::chrono::steady_clock::now();
        for (Connection& other : other_clients) other.send(sql);
        const double own = seconds_to_run(connection, sql, answer);
        if (other_clients.empty()) return own;
        for (Connection& other : other_clients) {
            if (const support::Result result = other.receive(); !result.sqlstate.empty())
                throw std::runtime_error(result.message);
        }
        return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    };
    const bool approximates =
        !workload.approximate.empty() &&
        connection.attempt("CREATE EXTENSION IF NOT EXISTS tdigest").sqlstate.empty();
    std::string answer;
    std::string oracle;
    const bool has_floor = !workload.floor.empty();
    if (has_floor) seconds_for(workload.floor);
    seconds_for(workload.ours);

    std::vector<double> ours_runs;
    std::vector<double> floor_runs;
    std::vector<double> builtin_runs;
    std::vector<double> tdigest_runs;
    const int rounds = round_count();
    for (int round = 0; round < rounds; ++round) {
        std::fprintf(stderr, "\r%s: round %d of %d ", workload.name.c_str(), round + 1, rounds);
        if (has_floor) floor_runs.push_back(seconds_for(workload.floor));
        ours_runs.push_back(seconds_for(workload.ours, &answer));
        if (workload.builtin.empty() || round % kBuiltinEvery != std::min(1, rounds - 1)) continue;
        if (approximates) tdigest_runs.push_back(seconds_for(workload.approximate));
        builtin_runs.push_back(seconds_for(workload.builtin, &oracle));
        if (answer != oracle) {
            throw std::runtime_error(workload.name + ": the answer differs from the built-in's");
        }
    }
    std::fputs("\r\033[K", stderr);

    const double ours = median(ours_runs);
    const double floor = has_floor ? median(floor_runs) : 0;
    std::printf("%-36s", workload.name.c_str());
    has_floor ? std::printf("\t%.0f\t%.0f\t%.2f", 1000 * floor, 1000 * ours, ours / floor)
              : std::printf("\t-\t%.0f\t-", 1000 * ours);
    const double builtin = builtin_runs.empty() ? 0 : median(builtin_runs);
    builtin_runs.empty() ? std::printf("\t-\t-")
                         : std::printf("\t%.0f\t%.1f", 1000 * builtin, builtin / ours);
    approximates ? std::printf("\t%.0f", 1000 * median(tdigest_runs)) : std::printf("\t-");
    rounds > 1 ? std::printf("\t%.1f%%", 100 * noise(ours_runs)) : std::printf("\t-");
    const auto [kind, ratio] = workload.target;
    if (kind == Target::kNone) std::printf("\t-");
    if (kind == Target::kTimesFloor) {
        std::printf("\t%.2f x floor: %s", ratio, verdict(ours / floor <= ratio));
    }
    if (kind == Target::kSpeedUp) {
        std::printf("\t%.1f x faster: %s", ratio, verdict(builtin / ours >= ratio));
    }
    std::printf("\n");
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    if (bench::round_count() == 0) {
        std::fputs("ROUNDS must be from 1 to 10000\n", stderr);
        return 2;
    }
    bench::Connection connection;
    connection.run("LOAD 'multiselect'");
    std::printf("# PostgreSQL %s, %s kernels; milliseconds\n",
                connection.value("SHOW server_version").c_str(),
                connection.value("SHOW multiselect.kernel").c_str());
    std::printf("%-36s\tfloor\tours\tx floor\tbuiltin\tfaster\ttdigest\tnoise\ttarget\n",
                "# workload");
    return bench::measure_selected(bench::workloads(), bench::measure, argc, argv);
}
