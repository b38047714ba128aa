// What the SQL benchmarks share: their tables, clocks and output.
#pragma once

#include <cstdio>
#include <string>
#include <vector>

#include "support/connection.h"

namespace bench {

using support::Connection;
using support::contains;
using support::kBatchNode;
using support::kSerial;
using support::kWithoutNode;
using support::with;

inline const std::string kThree = "ARRAY[0.5, 0.95, 0.99]::float8[]";
inline const std::string kOneWorker = "SET max_parallel_workers_per_gather = 1;";

// `count` evenly spaced fractions, as a constant.
std::string fractions(int count);

// An unchanged percentile_cont call for each fraction.
std::string percentile_calls(const std::vector<double>& fractions, const std::string& column);

// Creates the table and those that go with it, and drops all others, so that they have the server's
// cache to themselves. Returns false if it needs data or an extension that was not given.
bool provide_table(const std::string& name);

double seconds_to_run(Connection& connection, const std::string& sql,
                      std::string* answer = nullptr);
double median(std::vector<double> values);
// Half the interquartile range, as a share of the median.
double noise(std::vector<double> runs);

// The most private memory that any server process had during the query, in MB. Sampled from
// /proc every 0.2 ms or so.
double peak_private_memory(Connection& connection, const std::string& sql,
                           std::string* answer = nullptr);

// Whether the command line asks for this workload: it names it, its prefix before a slash, or none.
bool is_selected(const std::string& name, int argc, char** argv);

// Measures the workloads that the command line asks for. Returns the program's exit status.
template <class Workload>
int measure_selected(const std::vector<Workload>& workloads, void (*measure)(const Workload&),
                     int argc, char** argv) {
    bool any = false;
    for (const Workload& workload : workloads) {
        if (!is_selected(workload.name, argc, argv) || !provide_table(workload.table)) continue;
        measure(workload);
        std::fflush(stdout);
        any = true;
    }
    if (!any) std::fputs("no such workload, or it needs FLIGHTS or TIMESCALEDB\n", stderr);
    return any ? 0 : 2;
}

inline const char* verdict(bool met) {
    return met ? "met" : "MISSED";
}

}  // namespace bench
