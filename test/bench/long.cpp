// 300,000,000 values at work_mem 4MB: memory, and time per value beside that of 30,000,000.
#include <cstdio>

#include "bench/harness.h"

namespace bench {
namespace {

// A permutation of 0..n-1, made on the fly, so that the answers are known.
std::string query(const std::string& call, long n) {
    return with(
        "SELECT " + call +
            " FROM (SELECT (generate_series(1, $::bigint) * 2654435761 % $)::float8 AS x) AS s",
        "$", std::to_string(n));
}

double measure(long n) {
    const std::string ours = query("quantile_disc(x, ARRAY[0.5, 0.75, 0.875])::bigint[]", n);
    const std::string expected = "{" + std::to_string(n / 2 - 1) + "," +
                                 std::to_string(n / 4 * 3 - 1) + "," +
                                 std::to_string(n / 8 * 7 - 1) + "} ";
    Connection connection;
    std::string answer;
    std::fprintf(stderr, "%ld values...\n", n);
    const double peak = peak_private_memory(connection, ours, &answer);
    if (answer != expected) throw std::runtime_error("expected " + expected + "but got " + answer);

    std::vector<double> ours_runs;
    std::vector<double> floor_runs;
    for (int round = 0; round < 3; ++round) {
        floor_runs.push_back(seconds_to_run(connection, query("sum(x)", n)));
        ours_runs.push_back(seconds_to_run(connection, ours));
    }
    const double per_value = 1e9 / static_cast<double>(n);
    std::printf("%ld values: %.1f ns each (sum: %.1f), peak %.1f MB of 20: %s\n", n,
                median(ours_runs) * per_value, median(floor_runs) * per_value, peak,
                verdict(peak <= 20));
    return median(ours_runs) * per_value;
}

}  // namespace
}  // namespace bench

int main() {
    const double small = bench::measure(30'000'000);
    const double ratio = bench::measure(300'000'000) / small;
    std::printf("time per value grew %.2f times, of 1.5: %s\n", ratio,
                bench::verdict(ratio <= 1.5));
}
