// Cache misses under cachegrind, from this one binary, beside the paper's bound.
//
// Run without arguments, it runs itself under cachegrind with an algorithm and a number of ranks.
#include <cstdio>
#include <string>

#include "bench/baselines.h"
#include "support/run_core.h"

namespace bench {
namespace {

constexpr Rank kSize = 5'000'000;
using Key = int64_t;

// Every algorithm copies the input first, as funnelselect does.
Key run(const std::string& algorithm, Rank q) {
    const std::vector<Key> input = support::make_input<Key>(support::kRandom, kSize);
    const std::vector<Rank> ranks = support::spread_ranks(kSize, q);
    if (algorithm == "nothing") return input[0];
    if (algorithm == "funnelselect") {
        return support::funnelselect(funnel::IntegerOrder<Key>(), input, ranks)[0];
    }
    std::vector<Key> keys = input;
    if (algorithm == "sort") {
        std::sort(keys.begin(), keys.end());
    } else {
        MultiQuickselect<Key>().select(keys, Ranks(ranks));
    }
    return keys[ranks[0] - 1];
}

struct Cache {
    long bytes;
    long line;
};

// Misses in the last level, in scans of the input.
double count_misses(const std::string& program, Cache cache, const std::string& algorithm, Rank q) {
    const std::string line = std::to_string(cache.line);
    const std::string command =
        "valgrind --tool=cachegrind --cache-sim=yes --cachegrind-out-file=/dev/null"
        " --I1=8192,8," +
        line + " --D1=8192,8," + line + " --LL=" + std::to_string(cache.bytes) + ",16," + line +
        " '" + program + "' " + algorithm + " " + std::to_string(q) +
        " 2>&1 | sed -n '/^answer/h; /LLd misses/{G; /answer/{s/,//g; s/.*LLd misses: *//p}}'";
    std::FILE* output = popen(command.c_str(), "r");
    double misses = 0;
    const bool read = std::fscanf(output, "%lf", &misses) == 1;
    pclose(output);
    if (!read) throw std::runtime_error("no count from: " + command);
    return misses * static_cast<double>(cache.line) / (kSize * sizeof(Key));
}

void report(const std::string& program) {
    std::printf("# misses per line of input, %ld keys\n", kSize);
    std::printf("# cache kB\tline\tranks\tbound\tours\tquickselect\tsort\n");
    for (const Cache cache : {Cache{64 << 10, 64},
                              {256 << 10, 64},
                              {1 << 20, 64},
                              {1 << 20, 512},
                              {8 << 20, 64},
                              {8 << 20, 512}}) {
        const double setup = count_misses(program, cache, "nothing", 1);
        const double sort = count_misses(program, cache, "sort", 1) - setup;
        for (const Rank q : {3, 99, 9999}) {
            const double bits = support::entropy(kSize, support::spread_ranks(kSize, q)) / kSize;
            const double bound = 1 + bits / std::log2(static_cast<double>(cache.bytes) /
                                                      static_cast<double>(cache.line));
            std::printf("%ld\t%ld\t%ld\t%.2f\t%.2f\t%.2f\t%.2f\n", cache.bytes >> 10, cache.line, q,
                        bound, count_misses(program, cache, "funnelselect", q) - setup,
                        count_misses(program, cache, "quickselect", q) - setup, sort);
            std::fflush(stdout);
        }
    }
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
    if (argc == 3) {
        std::printf("answer %ld\n", bench::run(argv[1], std::stol(argv[2])));
    } else {
        bench::report(argv[0]);
    }
}
