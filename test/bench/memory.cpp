// The peak private memory of any server process, beside the bound that the settings give.
#include <cstdio>

#include "bench/harness.h"

namespace bench {
namespace {

struct Workload {
    std::string name;
    std::string table;
    std::string settings;
    std::string query;
    double bound;  // MB
};

std::vector<Workload> workloads() {
    std::vector<Workload> all;
    for (const int megabytes : {4, 100}) {
        const std::string memory = std::to_string(megabytes) + "MB";
        for (const auto& [name, request] : {std::pair{"3", kThree}, {"9999", fractions(9999)}}) {
            all.push_back({"plain/" + memory + "_" + name, "skewed",
                           kOneBackend + "SET work_mem = '" + memory + "'",
                           "SELECT quantile_cont(x, " + request + ") FROM skewed",
                           megabytes + 16.0});
        }
    }
    all.push_back({"plain/window", "skewed", kOneBackend,
                   "SELECT max(a) FROM (SELECT median(x) OVER () AS a FROM skewed) AS s", 4 + 16});

    constexpr double kHashBound = 2 * (4 * 2) + 32;
    const std::string hashed = "SET enable_sort = off;";
    const std::string parallel =
        "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET cpu_tuple_cost = 1;";
    all.push_back({"parallel/1", "skewed", "",
                   "SELECT quantile_cont(x, " + kThree + ") FROM skewed", kHashBound});
    for (const std::string groups : {"100", "10000", "1000000"}) {
        const std::string query = "SELECT max(a) FROM (SELECT quantile_cont(x, " + kThree +
                                  ") AS a FROM grouped GROUP BY g" + groups + ") AS s";
        all.push_back({"hashed/" + groups, "grouped", kOneBackend + hashed, query, kHashBound});
        all.push_back({"parallel/" + groups, "grouped", hashed + parallel, query, kHashBound});
    }
    all.push_back({"plain/text", "urls", kOneBackend,
                   "SELECT quantile_disc(x, " + fractions(99) + ") FROM urls", 4 + 16});
    return all;
}

void measure(const Workload& workload) {
    Connection connection;
    connection.run(workload.settings);
    const std::string plan = connection.lines("EXPLAIN " + workload.query);
    if ((workload.name.starts_with("hashed") && plan.find("HashAggregate") == std::string::npos) ||
        (workload.name.starts_with("parallel") && plan.find("Partial") == std::string::npos)) {
        throw std::runtime_error(workload.name + " got another plan:\n" + plan);
    }
    const double peak = peak_private_memory(connection, workload.query);
    std::printf("%-20s\t%.1f\t%.0f\t%s\n", workload.name.c_str(), peak, workload.bound,
                verdict(peak <= workload.bound));
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    std::printf("%-20s\tpeak MB\tbound\n", "# workload");
    return bench::measure_selected(bench::workloads(), bench::measure, argc, argv);
}
