// Queries on which the batch node has least to gain. Each is compared with itself without the node.
#include <tuple>

#include "bench/oversized_joins.h"
#include "bench/workload.h"

namespace bench {
namespace {

Workload no_slower(const std::string& name, const std::string& table, const std::string& settings,
                   const std::string& query, int times = 1) {
    const std::string run = times == 1 ? query
                                       : "DO $$ BEGIN FOR i IN 1.." + std::to_string(times) +
                                             " LOOP " + query + "; END LOOP; END $$";
    return {
        "no_slower/" + name, table, settings, run, "SET LOCAL multiselect.batch = off;" + run, "",
        at_most(1.1)};
}

}  // namespace

void add_no_slower_workloads(std::vector<Workload>& all) {
    const std::string defaults = "SET jit = on";
    all.push_back(no_slower("defaults", "requests", defaults, "SELECT median(ms) FROM requests"));
    for (const auto& [name, key] :
         {std::pair{"service", "service"}, {"account", "account"}, {"day", "at::date"}}) {
        all.push_back(no_slower(
            std::string("defaults_by_") + name, "requests", defaults,
            std::string("SELECT count(*), avg(ms), median(ms) FROM requests GROUP BY ") + key));
    }
    for (
        const auto& [name, query] :
        {std::pair{"all_distinct",
                   "SELECT median(x), sum(DISTINCT x), count(DISTINCT x::numeric) FROM events"},
         {"distinct_in_order", "SELECT median(x), cardinality(array_agg(DISTINCT t)) FROM events"},
         {"distinct_tiny_groups",
          "SELECT max(a + b) FROM (SELECT median(x) AS a, sum(DISTINCT n) AS b FROM events GROUP BY t / 4) AS s"}}) {
        all.push_back(no_slower(name, "events", kSerial, query));
    }
    // Each with few groups, with groups of four rows, and without any.
    for (const auto& [name, call] :
         {std::pair{"growing_state", "cardinality(array_agg(n))"},
          {"ordered_aggregate", "cardinality(array_agg(x ORDER BY x))"},
          {"ordered_by_other", "length(string_agg(n::text, ',' ORDER BY x))"},
          {"distinct_pairs", "regr_count(DISTINCT n, t % 7)"},
          {"hypothetical", "rank(500) WITHIN GROUP (ORDER BY n)"},
          {"exact_sums", "avg(t::int8) + avg(n::numeric)"}}) {
        for (const auto& [suffix, keys] : {std::pair{"", " GROUP BY n % 10"},
                                           {"_tiny_groups", " GROUP BY t / 4"},
                                           {"_ungrouped", ""}}) {
            all.push_back(no_slower(std::string(name) + suffix, "events", kSerial,
                                    std::string("SELECT max(a + b) FROM (SELECT median(x) AS a, ") +
                                        call + " AS b FROM events" + keys + ") AS s"));
        }
    }
    for (const auto& [name, sets] : {std::pair{"cube", "CUBE (n % 10, t % 7, at::date)"},
                                     {"rollup_of_tiny_groups", "ROLLUP (t / 64, t / 16, t / 4)"}}) {
        all.push_back(no_slower(
            name, "events", kSerial,
            std::string("SELECT max(a) FROM (SELECT median(x) AS a FROM events GROUP BY ") + sets +
                ") AS s"));
    }
    all.push_back(no_slower("100_rows", "tiny", "", "EXECUTE 'SELECT median(x) FROM tiny'", 5000));
    all.push_back(no_slower("100_rows_grouped", "tiny", "",
                            "EXECUTE 'SELECT median(x) FROM tiny WHERE x > 1 GROUP BY g'", 5000));
    all.push_back(no_slower("100_rows_prepared", "tiny", "",
                            "PERFORM median(x) FROM tiny WHERE x > 1 GROUP BY g", 10000));
    for (const auto& [name, condition, times] : {std::tuple{"1_row", "t = 7000", 10000},
                                                 {"10_rows", "t BETWEEN 7000 AND 7009", 10000},
                                                 {"1000_rows", "t BETWEEN 7000 AND 7999", 1000}}) {
        all.push_back(no_slower(std::string("index_") + name, "series", "",
                                std::string("PERFORM median(x) FROM series WHERE ") + condition,
                                times));
    }
    all.push_back(no_slower(
        "20000_index_rescans", "series", kSerial,
        "SELECT sum((SELECT median(x) FROM series WHERE t BETWEEN i AND i + 3)) FROM generate_series(1, 20000) AS i"));
    all.push_back(no_slower("four_clients", "series", kSerial,
                            "PERFORM median(x) FROM series WHERE t BETWEEN i AND i + 9999", 100));
    all.back().clients = 4;
    all.push_back(no_slower("index_10000_rows", "series", "",
                            "PERFORM median(x) FROM series WHERE t BETWEEN i AND i + 9999", 200));
    // The run that warms up is the first, and marks the dead entries.
    all.push_back(no_slower("mostly_dead_index", "mostly_dead",
                            kSerial + "SET enable_seqscan = off; SET enable_bitmapscan = off",
                            "SELECT median(x) FROM mostly_dead WHERE t > 0"));
    all.back().floor = with(all.back().floor, "mostly_dead", "mostly_dead_too");
    all.push_back(
        no_slower("join_of_100_rows", "families", kHashJoinsOnly,
                  "PERFORM median(x) FROM hundred_rows JOIN kinds USING (g) GROUP BY name", 5000));
    all.push_back(no_slower(
        "20000_join_rescans", "families", kSerial + kHashJoinsOnly,
        "SELECT sum((SELECT median(x) FROM families JOIN kinds USING (g) WHERE t BETWEEN i AND i + 3 AND name <> 'kind-2')) FROM generate_series(1, 20000) AS i"));
    for (const auto& [name, query] : oversized_joins())
        all.push_back(no_slower(name, "families", kSerial + kHashJoinsOnly, query));
    all.push_back(no_slower("wide_rows", "wide", kSerial, "SELECT median(x) FROM wide GROUP BY g"));
    all.push_back(
        no_slower("not_all_visible", "unvacuumed", kSerial, "SELECT median(x) FROM unvacuumed"));
    all.push_back(no_slower(
        "first_page", "events", kSerial,
        "SELECT date_trunc('second', at), median(x), stddev(n) FROM events GROUP BY 1 ORDER BY 1 LIMIT 50"));
    std::string sums;
    for (int i = 0; i < 20; ++i)
        sums +=
            with(", sum(CASE WHEN n % 20 = # THEN 1 ELSE 0 END), sum(CASE WHEN x > # THEN x END)",
                 "#", std::to_string(i++));
    all.push_back(
        no_slower("20_case_sums", "events", kSerial, "SELECT median(x)" + sums + " FROM events"));
    all.push_back(no_slower("20_case_sums_grouped", "events", kSerial,
                            "SELECT median(x)" + sums + " FROM events GROUP BY n % 10"));
    all.push_back(no_slower(
        "20000_rescans", "events", kSerial,
        "SELECT sum((SELECT median(x) FILTER (WHERE at >= date '2026-01-01' AND at < date '2026-01-03')"
        " FROM events WHERE t BETWEEN i AND i + 3)) FROM generate_series(1, 20000) AS i"));
    all.push_back(no_slower(
        "long_values_by_index", "long_values", kSerial + "SET enable_seqscan = off",
        "SELECT median(x), count(note), max(octet_length(note)) FROM long_values WHERE t > 0"));
    // So large a plan leaves malloc in states that recur every two or four runs, with any settings.
    all.push_back(no_slower("2000_partitions", "small_partitions",
                            kSerial + "SET enable_partitionwise_aggregate = on",
                            "EXECUTE 'SELECT k, median(x) FROM small_partitions GROUP BY k'", 4));
    all.push_back(no_slower("not_cached", "uncached", kSerial, "SELECT median(x) FROM uncached"));
}

}  // namespace bench
