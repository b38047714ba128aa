// How long a cancel takes, sent at evenly spaced moments of a query so that it meets every phase.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <thread>

#include "bench/harness.h"
#include "support/large_queries.h"

namespace bench {
namespace {

constexpr int kMoments = 24;

struct Workload {
    std::string name;
    std::string table;
    std::string settings;
    std::string query;
};

std::vector<Workload> workloads() {
    const std::string in_memory = kSerial + "SET work_mem = '1GB';";
    const std::string million =
        "(SELECT array_agg(i / 1e6::float8) FROM generate_series(1, 1000000) AS i)";
    return {
        {"in_memory", "skewed", in_memory,
         "SELECT quantile_cont(x, " + fractions(99) + ") FROM skewed"},
        {"sorting", "skewed", in_memory,
         "SELECT cardinality(quantile_cont(x, " + million + ")) FROM skewed"},
        {"spilling", "skewed", kSerial,
         "SELECT quantile_cont(x, " + fractions(9999) + ") FROM skewed"},
        {"parallel", "skewed", kOneWorker,
         "SELECT quantile_cont(x, " + fractions(99) + ") FROM skewed"},
        {"groups", "grouped", kSerial,
         "SELECT max(a) FROM (SELECT median(x) AS a FROM grouped GROUP BY g10000) AS s"},
        {"deferred_groups", "grouped", kSerial,
         "SELECT max(a) FROM (SELECT median(x) AS a FROM grouped WHERE g100 < 30 GROUP BY g1000000) AS s"},
        {"distinct_in_memory", "grouped", in_memory,
         "SELECT median(x), count(DISTINCT x) FROM grouped"},
        {"distinct_spilling", "grouped", kSerial,
         "SELECT median(x), count(DISTINCT x), sum(DISTINCT g1000000) FROM grouped WHERE g100 < 30 GROUP BY g100 % 2"},
        {"without_node", "grouped", kSerial + kWithoutNode,
         "SELECT max(a) FROM (SELECT median(x) AS a FROM grouped GROUP BY g10000) AS s"},
        {"comparator", "urls", kSerial,
         "SELECT quantile_disc(x COLLATE \"en-x-icu\", " + fractions(9) + ") FROM urls"},
        {"window_index", "series", kSerial,
         "SELECT max(a) FROM (SELECT median(x)"
         " OVER (ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) AS a FROM series) AS s"},
        {"index_scan", "series", kSerial + "SET enable_seqscan = off; SET enable_bitmapscan = off",
         "SELECT median(x) FROM series WHERE t > 0"},
        {"bitmap_scan", "series", kSerial + "SET enable_seqscan = off; SET enable_indexscan = off",
         "SELECT median(x) FROM series WHERE t > 0"},
        {"join/building", "series", kSerial + "SET work_mem = '1GB'; SET enable_mergejoin = off",
         "SELECT median(x) FROM series AS a WHERE NOT EXISTS (SELECT FROM series AS b WHERE b.x = a.rising) AND t < 500000"},
        {"join/probing", "families", kSerial,
         "SELECT median(x) FROM families JOIN kinds USING (g) GROUP BY name"},
        {"row_at_rank", "series", kSerial, "SELECT quantile_by(t::text, x, 0.5) FROM series"},
        {"replay", "series", kSerial,
         "SELECT median(x), cardinality(array_agg(t ORDER BY x)) FROM series GROUP BY ROLLUP (t % 3)"},
        // Nearly all of their time goes to planning and starting.
        {"starting/arms", "ten_rows", kSerial,
         "SELECT median(x) FROM ten_rows GROUP BY " + support::case_with_arms(10'000)},
        {"starting/terms", "ten_rows", kSerial,
         "SELECT median(x) FROM ten_rows WHERE " + support::or_with_terms(10'000)},
        {"starting/depth", "ten_rows", kSerial,
         "SELECT median(x" + support::repeated(" + k", 1000) + ") FROM ten_rows WHERE id" +
             support::repeated(" + k", 1000) + " > 0"},
        {"starting/partitions", "partitions_400", kSerial,
         "SELECT median(x) FROM partitions_400 GROUP BY " + support::case_with_arms(200)},
    };
}

void measure(const Workload& workload) {
    using Seconds = std::chrono::duration<double>;
    Connection connection;
    connection.run(workload.settings);
    seconds_to_run(connection, workload.query);
    const double duration = seconds_to_run(connection, workload.query);
    std::vector<double> delays;
    for (int moment = 1; moment <= kMoments; ++moment) {
        connection.send(workload.query);
        std::this_thread::sleep_for(Seconds(duration * moment / (kMoments + 1)));
        const auto start = std::chrono::steady_clock::now();
        connection.cancel();
        // A query that ends by itself first has made the user wait just as long.
        connection.receive();
        delays.push_back(1000 * Seconds(std::chrono::steady_clock::now() - start).count());
        connection.attempt("SELECT");
    }
    const double worst = *std::max_element(delays.begin(), delays.end());
    std::printf("%-18s\t%.0f\t%.1f\t%.1f\t100 ms: %s\n", workload.name.c_str(), 1000 * duration,
                median(delays), worst, verdict(worst <= 100));
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    std::printf("%-18s\tquery\tmedian\tworst (ms)\n", "# workload");
    return bench::measure_selected(bench::workloads(), bench::measure, argc, argv);
}
