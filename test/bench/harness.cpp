#include "bench/harness.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <thread>

namespace bench {
namespace {

std::vector<int> children_of(long parent) {
    std::vector<int> children;
    for (const auto& entry : std::filesystem::directory_iterator("/proc")) {
        const int pid = std::atoi(entry.path().filename().c_str());
        if (pid > 0 && support::process_status(pid, "PPid") == parent) children.push_back(pid);
    }
    return children;
}

}  // namespace

std::string fractions(int count) {
    std::string text = "'{";
    for (int i = 1; i <= count; ++i) {
        text += std::to_string(i / (count + 1.0)) + (i < count ? "," : "");
    }
    return text + "}'::float8[]";
}

std::string percentile_calls(const std::vector<double>& fractions, const std::string& column) {
    std::string calls;
    for (const double fraction : fractions) {
        calls += (calls.empty() ? "percentile_cont(" : ", percentile_cont(") +
                 std::to_string(fraction) + ") WITHIN GROUP (ORDER BY " + column + ")";
    }
    return calls;
}

double seconds_to_run(Connection& connection, const std::string& sql, std::string* answer) {
    const auto start = std::chrono::steady_clock::now();
    std::vector<support::Row> rows = connection.run(sql);
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    if (answer != nullptr) {
        answer->clear();
        std::sort(rows.begin(), rows.end());
        for (const support::Row& row : rows) {
            for (const std::string& value : row) *answer += value + " ";
        }
    }
    return elapsed.count();
}

double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

double noise(std::vector<double> runs) {
    std::sort(runs.begin(), runs.end());
    const auto quartile = [&](size_t which) {
        const size_t quarters = which * (runs.size() - 1);
        return std::lerp(runs[quarters / 4], runs[(quarters + 3) / 4],
                         static_cast<double>(quarters % 4) / 4);
    };
    return (quartile(3) - quartile(1)) / 2 / median(runs);
}

double peak_private_memory(Connection& connection, const std::string& sql, std::string* answer) {
    const long postmaster = support::process_status(connection.pid(), "PPid");
    long peak = 0;
    std::jthread sampler([&](const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            const std::vector<int> processes = children_of(postmaster);
            for (int i = 0; i < 100 && !stop.stop_requested(); ++i) {
                for (const int pid : processes) {
                    peak = std::max(peak, support::process_status(pid, "RssAnon"));
                }
                std::this_thread::sleep_for(std::chrono::microseconds(100));
            }
        }
    });
    seconds_to_run(connection, sql, answer);
    sampler.request_stop();
    sampler.join();
    return static_cast<double>(peak) / 1024;
}

bool is_selected(const std::string& name, int argc, char** argv) {
    return argc == 1 || std::any_of(argv + 1, argv + argc, [&](const std::string& wanted) {
               return name == wanted || name.starts_with(wanted + "/");
           });
}

}  // namespace bench
