// Whole queries beside their floor and the built-in. Prints one tab-separated row per workload.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>

#include "bench/workload.h"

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
