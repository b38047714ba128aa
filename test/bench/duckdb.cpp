// The dashboard queries beside DuckDB on one thread, which has its own copy of the data in memory.
// The argument is the command that runs duckdb.mjs.
#include <fstream>

#include "bench/dashboard.h"

int main(int argc, char** argv) {
    using namespace bench;
    if (argc != 2) return 2;
    provide_table("requests");
    Connection connection;
    const std::string folder = std::getenv("PGHOST");
    for (const std::string table : {"requests", "accounts"}) {
        connection.run("COPY " + table + " TO '" + folder + "/" + table + ".csv' CSV");
    }
    connection.run("LOAD 'multiselect'; SET multiselect.accelerate = on; SET TimeZone = UTC;" +
                   kSerial);

    // DuckDB's fastest form is one call with a list. `at` is one of its keywords.
    std::ofstream list(folder + "/queries.txt");
    for (const DashboardQuery& query : dashboard_queries()) {
        const std::string call = with("quantile_cont(#, [0.5, 0.95, 0.99])", "#",
                                      query.name == "numeric" ? "price" : "ms");
        list << with(with(with(with(query.text, "@", call), " at ", " time "), " at:", " time:"),
                     " at)", " time)")
             << "\n";
    }
    list.close();
    std::FILE* results = popen((std::string(argv[1]) + " '" + folder + "'").c_str(), "r");
    std::vector<std::pair<double, size_t>> theirs;
    double milliseconds = 0;
    for (size_t rows = 0; std::fscanf(results, "%lf %zu", &milliseconds, &rows) == 2;)
        theirs.emplace_back(milliseconds, rows);
    if (pclose(results) != 0) throw std::runtime_error("DuckDB failed");

    std::printf("%-20s\tours\tDuckDB\tratio (milliseconds)\n", "# workload");
    size_t next = 0;
    for (const DashboardQuery& query : dashboard_queries()) {
        const std::string sql = with(query.text, "@", query.percentiles);
        const auto [their_time, their_rows] = theirs.at(next++);
        if (connection.run(sql).size() != their_rows)
            throw std::runtime_error(query.name + ": DuckDB has other groups");
        std::vector<double> runs(5);
        for (double& run : runs) run = 1000 * seconds_to_run(connection, sql);
        std::printf("%-20s\t%.0f\t%.0f\t%.2f\n", query.name.c_str(), median(runs), their_time,
                    median(runs) / their_time);
    }
}
