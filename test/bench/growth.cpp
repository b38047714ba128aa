// Grows each dimension of a query tenfold, and prints the time and the peak memory of the
// accelerated query beside those of the server's own plan.
#include <cstdio>
#include <functional>

#include "bench/harness.h"
#include "support/large_queries.h"

namespace bench {
namespace {

using support::case_with_arms;
using support::nested_lists;
using support::or_with_terms;
using support::repeated;

constexpr int kRounds = 7;

struct Workload {
    std::string name;
    std::string table;
    std::string query;  // with $ for the table, and @ for a percentile of x
};

struct Dimension {
    std::string name;
    std::vector<int> sizes;
    std::string table;  // with # for the size
    std::function<std::string(int)> query;
};

std::string percentile_of(const std::string& value) {
    return "percentile_disc(0.5) WITHIN GROUP (ORDER BY " + value + ")";
}

std::vector<Dimension> dimensions() {
    const auto by_case = [](int arms) {
        return "SELECT " + case_with_arms(arms) + ", @ FROM $ GROUP BY 1";
    };
    const auto with_or = [](int terms) { return "SELECT @ FROM $ WHERE " + or_with_terms(terms); };
    const auto each_filtered = [](int count) {
        return "SELECT " + repeated("@ FILTER (WHERE k % 1000 = #)", count, ", ") +
               " FROM $ GROUP BY s";
    };
    return {
        {"arms", {100, 1000, 3000}, "ten_rows", by_case},
        {"terms", {100, 1000, 10'000}, "ten_rows", with_or},
        {"conditions",
         {100, 1000},
         "ten_rows",
         [](int count) {
             return "SELECT @ FROM $ WHERE " + repeated("abs(k) <> -#", count, " AND ");
         }},
        {"depth",
         {100, 1000},
         "ten_rows",
         [](int depth) {
             return "SELECT " + percentile_of("x" + repeated(" + k", depth)) + " FROM $ WHERE id" +
                    repeated(" + k", depth) + " > 0";
         }},
        {"nested_lists",
         {90, 900},
         "ten_rows",
         [](int depth) { return "SELECT @, sum(" + nested_lists(depth) + ") FROM $"; }},
        {"aggregates", {100, 1000}, "ten_rows", each_filtered},
        {"keys",
         {100, 1000},
         "ten_rows",
         [](int count) { return "SELECT @ FROM $ GROUP BY " + repeated("k + #", count, ", "); }},
        {"subqueries",
         {10, 100},
         "ten_rows",
         [](int depth) {
             return repeated("SELECT k, @ AS x FROM (", depth) + "TABLE $" +
                    repeated(") AS s GROUP BY k", depth);
         }},
        {"partitions_20_arms", {40, 400}, "partitions_#", [=](int) { return by_case(20); }},
        {"partitions_150_arms", {40, 400}, "partitions_#", [=](int) { return by_case(150); }},
        {"partitions_200_arms", {40, 400}, "partitions_#", [=](int) { return by_case(200); }},
        {"columns",
         {100, 1000},
         "thousand_columns",
         [](int count) { return "SELECT @, " + repeated("max(c#)", count, ", ") + " FROM $"; }},
        // The first arm or term decides each of the 200,000 rows.
        {"unreached_arms", {10, 100, 1000}, "alike_rows", by_case},
        {"unreached_terms", {10, 100, 1000}, "alike_rows", with_or},
        {"aggregates_of_many_rows",
         {10, 100},
         "alike_rows",
         [](int count) {
             return "SELECT " + repeated(percentile_of("x + #"), count, ", ") +
                    " FROM $ WHERE id <= 20000";
         }},
        {"groups",
         {2000, 20'000, 200'000},
         "alike_rows",
         [](int count) {
             return "SELECT max(m) FROM (SELECT @ AS m FROM $ GROUP BY id % " +
                    std::to_string(count) + ") AS s";
         }},
        {"long_values",
         {200, 2000},
         "very_long_values",
         [](int rows) {
             return "SELECT length(" + percentile_of("z || 'a'") +
                    ") FROM $ WHERE id <= " + std::to_string(rows) + " GROUP BY id % 20";
         }},
    };
}

std::vector<Workload> workloads() {
    std::vector<Workload> all;
    for (const Dimension& dimension : dimensions()) {
        for (const int size : dimension.sizes) {
            const std::string table = with(dimension.table, "#", std::to_string(size));
            all.push_back({dimension.name + "/" + std::to_string(size), table,
                           with(with(dimension.query(size), "$", table), "@", percentile_of("x"))});
        }
    }
    return all;
}

// One way to run the workload, in a connection of its own.
struct Side {
    Connection connection;
    std::string answer;
    double megabytes = 0;
    std::vector<double> runs;

    Side(const std::string& settings, const std::string& query) {
        connection.run("LOAD 'multiselect';" + kSerial + settings);
        megabytes = peak_private_memory(connection, query, &answer);
    }
};

void measure(const Workload& workload) {
    Side server(kWithoutNode, workload.query);
    Side ours("SET multiselect.accelerate = on", workload.query);
    if (ours.answer != server.answer)
        throw std::runtime_error(workload.name + ": the answer differs from the built-in's");
    for (int round = 0; round < kRounds; ++round) {
        for (Side* side : {&server, &ours})
            side->runs.push_back(1000 * seconds_to_run(side->connection, workload.query));
    }
    std::printf("%-30s\t%.1f\t%.1f\t%.2f\t%.1f\t%.1f\t1.5 x + 10 ms: %s\n", workload.name.c_str(),
                median(server.runs), median(ours.runs), median(ours.runs) / median(server.runs),
                server.megabytes, ours.megabytes,
                verdict(median(ours.runs) <= 1.5 * median(server.runs) + 10));
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    std::printf("%-30s\tserver\tours\tratio\tserver\tours (milliseconds, then MB)\n", "# workload");
    return bench::measure_selected(bench::workloads(), bench::measure, argc, argv);
}
