// The queries over `requests`, `spans` and `runs` beside DuckDB on one thread, which has its own
// copy of the data in memory. The first argument is the command that runs duckdb.mjs; others select
// queries.
#include <fstream>

#include "bench/dashboard.h"
#include "bench/runs.h"
#include "bench/spans.h"

namespace bench {
namespace {

struct Comparison {
    std::string name;
    std::string ours;
    std::string theirs;
};

struct Suite {
    std::string table;
    std::vector<std::string> other_tables;
    std::vector<Comparison> comparisons;
};

struct Timing {
    double milliseconds = 0;
    size_t rows = 0;
};

// DuckDB's fastest form is one call with a list.
std::string for_duckdb(const std::string& text, const std::string& value) {
    return with(text, "@", "quantile_cont(" + value + ", [0.5, 0.95, 0.99])");
}

Suite dashboard_suite() {
    Suite suite = {"requests", {"accounts"}, {}};
    for (const DashboardQuery& query : dashboard_queries()) {
        std::string theirs = for_duckdb(query.text, query.name == "numeric" ? "price" : "ms");
        // `at` is one of its keywords.
        theirs = with(with(with(theirs, " at ", " time "), " at:", " time:"), " at)", " time)");
        suite.comparisons.push_back(
            {"requests/" + query.name, with(query.text, "@", query.percentiles), theirs});
    }
    return suite;
}

Suite application_suite(Suite suite, const std::vector<ApplicationQuery>& queries) {
    for (const ApplicationQuery& query : queries) {
        suite.comparisons.push_back(
            {query.name, query.sql(),
             for_duckdb(query.duckdb_text.empty() ? query.text : query.duckdb_text,
                        query.duckdb_value.empty() ? query.value : query.duckdb_value)});
    }
    return suite;
}

std::vector<Timing> time_duckdb(const Suite& suite, std::string command, Connection& connection) {
    const std::string folder = std::getenv("PGHOST");
    command += " '" + folder + "'";
    std::vector<std::string> tables = suite.other_tables;
    tables.push_back(suite.table);
    for (const std::string& table : tables) {
        connection.run("COPY (TABLE " + table + ") TO '" + folder + "/" + table + ".csv' CSV");
        command += " " + table;
    }
    std::ofstream list(folder + "/queries.txt");
    for (const Comparison& comparison : suite.comparisons) list << comparison.theirs << "\n";
    list.close();

    std::FILE* results = popen(command.c_str(), "r");
    std::vector<Timing> timings;
    for (Timing timing; std::fscanf(results, "%lf %zu", &timing.milliseconds, &timing.rows) == 2;)
        timings.push_back(timing);
    if (pclose(results) != 0) throw std::runtime_error("DuckDB failed");
    return timings;
}

void measure(const Suite& suite, const std::string& command) {
    provide_table(suite.table);
    Connection connection;
    connection.run("LOAD 'multiselect'; SET multiselect.accelerate = on; SET TimeZone = UTC;" +
                   kSerial);
    const std::vector<Timing> timings = time_duckdb(suite, command, connection);
    size_t next = 0;
    for (const Comparison& comparison : suite.comparisons) {
        const Timing theirs = timings.at(next++);
        if (connection.run(comparison.ours).size() != theirs.rows)
            throw std::runtime_error(comparison.name + ": DuckDB has other groups");
        std::vector<double> runs(5);
        for (double& run : runs) run = 1000 * seconds_to_run(connection, comparison.ours);
        std::printf("%-28s\t%.0f\t%.0f\t%.2f\n", comparison.name.c_str(), median(runs),
                    theirs.milliseconds, median(runs) / theirs.milliseconds);
        std::fflush(stdout);
    }
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    using namespace bench;
    if (argc < 2) return 2;
    std::printf("%-28s\tours\tDuckDB\tratio (milliseconds)\n", "# workload");
    bool any = false;
    for (Suite suite :
         {dashboard_suite(), application_suite({"spans", {"users"}, {}}, span_queries()),
          application_suite({"runs", {"tenants", "queues", "pipelines", "monthly"}, {}},
                            run_queries())}) {
        std::erase_if(suite.comparisons, [&](const Comparison& comparison) {
            return !is_selected(comparison.name, argc - 1, argv + 1);
        });
        if (suite.comparisons.empty()) continue;
        measure(suite, argv[1]);
        any = true;
    }
    if (!any) std::fputs("no such workload\n", stderr);
    return any ? 0 : 2;
}
