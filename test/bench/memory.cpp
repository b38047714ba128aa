// The peak private memory of any server process, beside the bound that the settings give.
#include <cstdio>
#include <tuple>

#include "bench/oversized_joins.h"
#include "bench/statistics.h"
#include "support/large_queries.h"

namespace bench {
namespace {

struct Workload {
    std::string name;
    std::string table;
    std::string settings;
    std::string query;
    double bound;  // MB
    // Beside an aggregate whose state grows, the server's own plan may need more than that.
    bool may_match_server = false;
};

// States that grow, or are made, after their group was admitted. These are accelerated queries, and
// their bound is the sum of the parts that docs/operations.md lists for a node that hashes, with 4
// MB for the backend itself.
void add_late_state_workloads(std::vector<Workload>& all) {
    const auto add = [&](const std::string& name, const std::string& table,
                         const std::string& calls, const std::string& keys = "g") {
        all.push_back(
            {"late/" + name, table, kSerial + "LOAD 'multiselect'; SET multiselect.accelerate = on",
             "SELECT " + with(calls, "@", "percentile_disc(0.5) WITHIN GROUP (ORDER BY x)") +
                 " FROM " + table + " GROUP BY " + keys,
             2 * 8 + 4 + 3 + 4, true});
    };
    add("string_agg", "notes", "@, length(string_agg(note, ''))");
    add("array_agg", "notes", "@, cardinality(array_agg(note))");
    add("filters", "days", support::repeated("@ FILTER (WHERE day = #)", 30, ", "));
    add("distinct_filters", "days",
        "@, " + support::repeated("count(DISTINCT x) FILTER (WHERE day = #)", 30, ", "));
    add("max_of_long_texts", "days",
        "@, length(max(repeat('z', CASE day WHEN 30 THEN 16000 ELSE 1 END)))");
    add("records", "late_long_numbers", "@");
    add("nested_lists", "ten_rows", "@, sum(" + support::nested_lists(900) + ")", "k");
}

std::vector<Workload> workloads() {
    std::vector<Workload> all;
    for (const int megabytes : {4, 100}) {
        const std::string memory = std::to_string(megabytes) + "MB";
        for (const auto& [name, request] : {std::pair{"3", kThree}, {"9999", fractions(9999)}}) {
            all.push_back({"plain/" + memory + "_" + name, "skewed",
                           kSerial + "SET work_mem = '" + memory + "'",
                           "SELECT quantile_cont(x, " + request + ") FROM skewed",
                           megabytes + 16.0});
        }
    }
    all.push_back({"plain/window", "skewed", kSerial,
                   "SELECT max(a) FROM (SELECT median(x) OVER () AS a FROM skewed) AS s", 4 + 16});

    for (const StatisticQuery& query : statistic_queries()) {
        for (const int megabytes : {4, 100}) {
            const std::string memory = std::to_string(megabytes) + "MB";
            all.push_back({"statistics/" + query.name + "_" + memory, query.table,
                           kSerial + "SET work_mem = '" + memory + "'", query.ours,
                           megabytes + 16.0});
        }
    }

    constexpr double kHashBound = 2 * (4 * 2) + 32;
    const std::string hashed = "SET enable_sort = off;";
    const std::string parallel =
        "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET cpu_tuple_cost = 1;";
    all.push_back({"parallel/1", "skewed", "",
                   "SELECT quantile_cont(x, " + kThree + ") FROM skewed", kHashBound});
    for (const std::string groups : {"100", "10000", "1000000"}) {
        const std::string query = "SELECT max(a) FROM (SELECT quantile_cont(x, " + kThree +
                                  ") AS a FROM grouped GROUP BY g" + groups + ") AS s";
        all.push_back({"hashed/" + groups, "grouped", kSerial + hashed, query, kHashBound});
        all.push_back({"parallel/" + groups, "grouped", hashed + parallel, query, kHashBound});
    }
    // 5,000,000 values that never repeat.
    for (const auto& [name, call, groups] :
         {std::tuple{"count", "count(DISTINCT x)", "2"},
          {"count_text", "count(DISTINCT x::text)", "2"},
          {"sum", "sum(DISTINCT x)", "2"},
          {"array_agg", "cardinality(array_agg(DISTINCT x))", "50"}}) {
        all.push_back({std::string("distinct/") + name, "grouped", kSerial,
                       std::string("SELECT median(x), ") + call +
                           " FROM grouped WHERE g100 < 50 GROUP BY g100 % " + groups,
                       kHashBound});
    }
    const auto many_calls = [](int count) {
        std::vector<double> fractions;
        for (int i = 1; i <= count; ++i) fractions.push_back(i / (count + 1.0));
        return percentile_calls(fractions, "x");
    };
    const std::string accelerated = "LOAD 'multiselect'; SET multiselect.accelerate = on;";
    all.push_back({"parallel/99_calls_400_groups", "grouped", accelerated + parallel,
                   "SELECT " + many_calls(99) + " FROM grouped GROUP BY g10000 % 400", kHashBound});
    all.push_back({"parallel/99_calls_512MB", "grouped",
                   accelerated + parallel + "SET work_mem = '512MB'",
                   "SELECT " + many_calls(99) + " FROM grouped WHERE g100 < 45", 512 + 16});
    const std::string partitionwise =
        accelerated + kSerial + "SET enable_partitionwise_aggregate = on; SET cpu_tuple_cost = 1";
    for (const auto& [name, grouping] :
         {std::pair{"ungrouped", ""}, {"by_key", "GROUP BY k"}, {"by_other", "GROUP BY g"}}) {
        all.push_back({std::string("partitionwise/") + name, "partitions", partitionwise,
                       "SELECT " + many_calls(9) + " FROM partitions " + grouping, kHashBound});
    }
    for (const auto& [name, keys] :
         {std::pair{"by_minute", "date_trunc('minute', at), service"}, {"each_row", "at"}}) {
        all.push_back(
            {std::string("hashed/") + name, "requests", kSerial + hashed,
             std::string(
                 "SELECT max(a + b) FROM (SELECT median(ms) AS a, avg(ms) AS b FROM requests GROUP BY ") +
                 keys + ") AS s",
             kHashBound});
    }
    for (const std::string call :
         {"jsonb_agg(x)", "array_agg(x)", "xmlagg(xmlelement(NAME x, n))"}) {
        for (const auto& [name, key] :
             {std::pair{"by_minute", "date_trunc('minute', at)"}, {"by_remainder", "n % 500"}}) {
            all.push_back({"growing/" + call.substr(0, call.find('(')) + "_" + name, "events",
                           kSerial + "SET work_mem = '16MB'",
                           std::string("SELECT ") + key + ", median(x), pg_column_size(" + call +
                               ") FROM events GROUP BY 1 ORDER BY 1",
                           2 * (16 * 2) + 32, true});
        }
    }
    for (const auto& [name, key] : {std::pair{"100", "g100"}, {"100000", "g1000000 / 10"}}) {
        all.push_back(
            {std::string("growing/") + name + "_groups", "grouped", kSerial,
             std::string(
                 "SELECT max(a + b + c) FROM (SELECT median(x) AS a, cardinality(array_agg(x)) AS b,"
                 " length(string_agg('x', '' ORDER BY x)) AS c FROM grouped GROUP BY ") +
                 key + ") AS s",
             kHashBound});
    }
    for (const std::string type : {"float8", "text"}) {
        all.push_back(
            {"mode/" + type, "grouped", accelerated + kSerial,
             "SELECT mode() WITHIN GROUP (ORDER BY x::" + type + ") FROM grouped WHERE g100 < 50",
             4 + 16});
    }
    all.push_back({"sets/cube", "grouped", kSerial,
                   "SELECT max(a) FROM (SELECT median(x) AS a FROM grouped WHERE g100 < 20"
                   " GROUP BY CUBE (g100, g10000 % 100, g10000 / 1000, g1000000 % 10)) AS s",
                   kHashBound});
    for (const auto& [name, value, groups] :
         {std::tuple{"ungrouped", "g1000000::text", ""},
          {"10000_groups", "g1000000::text", " GROUP BY g10000"},
          {"pairs_ungrouped", "g1000000", ""},
          {"pairs_10000_groups", "g1000000", " GROUP BY g10000"}}) {
        all.push_back({std::string("rows/") + name, "grouped", kSerial,
                       std::string("SELECT count(a) FROM (SELECT quantile_by(") + value + ", x, " +
                           kThree + ") AS a FROM grouped" + groups + ") AS s",
                       kHashBound});
    }
    add_late_state_workloads(all);
    // The join may take the hash memory limit beside the aggregate's work_mem.
    for (const auto& [name, query] : oversized_joins())
        all.push_back({"joins/" + name, "families", kSerial + kHashJoinsOnly, query, 8 + 4 + 16});
    // Beside the result, which here is small.
    all.push_back({"tallies/build", "skewed", kSerial,
                   "SELECT tally_count(tally(round(x))) FROM skewed", 4 + 16});
    all.push_back({"tallies/merge", "grouped", kSerial,
                   "SELECT median(t) FROM (SELECT tally(x) AS t FROM grouped GROUP BY g10000) AS s",
                   kHashBound});
    all.push_back({"plain/text", "urls", kSerial,
                   "SELECT quantile_disc(x, " + fractions(99) + ") FROM urls", 4 + 16});
    return all;
}

// With the batch node where it applies, and with the server's own nodes.
void measure(const Workload& workload) {
    std::printf("%-30s", workload.name.c_str());
    std::vector<double> peaks;
    for (const std::string batch : {"on", "off"}) {
        Connection connection;
        connection.run("SET multiselect.batch = " + batch + ";" + workload.settings);
        const std::string plan = connection.lines("EXPLAIN " + workload.query);
        const auto has = [&](const std::string& part) { return contains(plan, part); };
        const bool as_meant = batch == "on" ? has(kBatchNode) != has("WindowAgg")
                              : workload.name.starts_with("hashed")
                                  ? has("HashAggregate")
                                  : !workload.name.starts_with("partitionwise") ||
                                        plan.rfind("Aggregate") > plan.find("Append");
        if ((!as_meant && !workload.may_match_server) ||
            (workload.name.starts_with("parallel") && !has("Partial") && batch == "off")) {
            throw std::runtime_error(workload.name + " got another plan:\n" + plan);
        }
        peaks.push_back(peak_private_memory(connection, workload.query));
        std::printf("\t%.1f", peaks.back());
    }
    double bound = workload.bound;
    if (workload.may_match_server) {
        Connection connection;
        connection.run(workload.settings + ";" + kWithoutNode + "SET multiselect.accelerate = off");
        const double servers = peak_private_memory(connection, workload.query);
        std::printf("\t%.1f", servers);
        // Two runs of one plan differ by a few pages.
        bound = std::max(bound, servers + 0.5);
    } else {
        std::printf("\t-");
    }
    std::printf("\t%.0f\t%s\n", workload.bound, verdict(std::max(peaks[0], peaks[1]) <= bound));
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    std::printf("%-30s\tbatch\twithout\tserver\tbound (MB)\n", "# workload");
    return bench::measure_selected(bench::workloads(), bench::measure, argc, argv);
}
