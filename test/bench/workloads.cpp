// The queries of `make bench`.
#include <cstdlib>
#include <tuple>

#include "bench/dashboard.h"
#include "bench/runs.h"
#include "bench/spans.h"
#include "bench/statistics.h"
#include "bench/workload.h"

namespace bench {
namespace {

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

// Only on a server with TimescaleDB. The filter starts at a midnight, because the answers of two
// runs are compared, and now() moves on between them.
void add_hypertable_workloads(std::vector<Workload>& all) {
    const std::string calls = percentile_calls({0.5, 0.95, 0.99}, "ms");
    for (const auto& [name, bucket, filter] :
         {std::tuple{"hourly", "time_bucket('1 hour', at)", ""},
          {"hourly_date_trunc", "date_trunc('hour', at)", ""},
          {"local_days", "time_bucket('1 day', at, 'Europe/Berlin')",
           "WHERE at > date_trunc('day', now()) - interval '21 days'"}}) {
        all.push_back(unchanged(std::string("hypertable/") + name, "hypertable",
                                std::string("SELECT ") + bucket + ", " + calls + " FROM $ " +
                                    filter + " GROUP BY 1 ORDER BY 1",
                                "", faster_by(8)));
        all.push_back(all.back());
        all.back().name += "_workers";
        all.back().settings.clear();
    }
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

}  // namespace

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
    for (const auto& [name, query] :
         {std::pair{"tally_count", "SELECT sum(tally_count((SELECT tally(x) FROM f), x)) FROM f"},
          {"tally_count_stored", "SELECT sum(tally_count(xs, x)) FROM f, stored"},
          {"tally_count_joined",
           "SELECT sum(tally_count(xs, x)) FROM f, (SELECT tally(x) AS xs FROM f) AS s"}}) {
        all.push_back(
            {std::string("rows/") + name, "events",
             kSerial +
                 "CREATE TEMP TABLE stored AS SELECT tally(x) AS xs FROM events WHERE t <= 50000; ANALYZE stored",
             floats + query,
             floats +
                 "SELECT sum(share) FROM (SELECT cume_dist() OVER (ORDER BY x) AS share FROM f) AS s",
             "", at_most(2)});
    }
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

}  // namespace bench
