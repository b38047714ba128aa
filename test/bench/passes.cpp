// Passes over temporary files and bytes written to them, as the final function logs them.
#include <cstdio>

#include "bench/harness.h"
#include "core/support/tuning.h"

namespace bench {
namespace {

const std::string kScrambled = "i * 2654435761 % $";

// The sampled positions hold values below all others.
std::string against_the_sample() {
    constexpr auto kStride = funnel::tuning::kSampleStride;
    return "CASE WHEN i % " + std::to_string(kStride) + " = " + std::to_string(kStride / 2) +
           " THEN -i ELSE " + kScrambled + " END";
}

void measure(const char* input, const std::string& value, long n, const char* work_mem, int count) {
    Connection connection;
    connection.run(std::string("SET client_min_messages = debug1; SET work_mem = '") + work_mem +
                   "'");
    connection.run(with("SELECT quantile_disc(" + value + ", " +
                            (count == 3 ? kThree : fractions(count)) +
                            ") FROM (SELECT generate_series(0, $::bigint - 1) AS i) AS s",
                        "$", std::to_string(n)));
    double passes = 0;
    double bytes = 0;
    const std::string& line = connection.notices.back();
    if (std::sscanf(line.c_str() + line.find("buckets"),
                    "buckets, %lf passes over temporary files, %lf", &passes, &bytes) != 2) {
        throw std::runtime_error("unexpected log line: " + line);
    }
    std::printf("%-10s\t%-6s\t%d\t%-9ld\t%.2f\t%.2f\n", input, work_mem, count, n, passes,
                bytes / (8 * static_cast<double>(n)));
    std::fflush(stdout);
}

}  // namespace
}  // namespace bench

int main() {
    std::printf("# input   \twork_mem\tranks\tN       \tpasses\twritten / input\n");
    for (const auto& [input, value] :
         {std::pair{"scrambled", bench::kScrambled}, {"hostile", bench::against_the_sample()}}) {
        for (const char* work_mem : {"64kB", "4MB", "64MB"}) {
            for (const int count : {3, 99}) {
                for (long n = 1'000'000; n <= 100'000'000; n *= 10) {
                    bench::measure(input, value, n, work_mem, count);
                }
            }
        }
    }
}
