// One row of `make bench`: a query, what it is compared with, and its target.
#pragma once

#include "bench/harness.h"

namespace bench {

struct Target {
    enum { kNone, kTimesFloor, kSpeedUp } kind = kNone;
    double ratio = 0;
};

constexpr Target at_most(double ratio) {
    return {Target::kTimesFloor, ratio};
}

constexpr Target faster_by(double ratio) {
    return {Target::kSpeedUp, ratio};
}

struct Workload {
    std::string name;
    std::string table;
    std::string settings;
    std::string ours;
    std::string floor;    // empty if there is none
    std::string builtin;  // must give the same answer as ours; empty if there is none
    Target target;
    std::string approximate = {};  // with tdigest, if it is installed
    int clients = 1;               // that run the query at the same time
};

std::vector<Workload> workloads();
// The queries on which the batch node has least to gain.
void add_no_slower_workloads(std::vector<Workload>& all);

}  // namespace bench
