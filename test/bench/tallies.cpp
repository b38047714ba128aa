// Daily tallies of the flights beside their rows and t-digests, in windows, and across two
// postgres_fdw shards.
#include "bench/harness.h"

namespace bench {
namespace {

// The medians of interleaved runs. The goal is the most that the first may take of the second's
// time, or 0 for none.
void compare(Connection& connection, const std::string& name, const std::string& ours,
             const std::string& other, double goal, bool same_answer) {
    std::vector<double> our_runs;
    std::vector<double> other_runs;
    std::string our_answer;
    std::string other_answer;
    for (int round = 0; round < 11; ++round) {
        our_runs.push_back(1000 * seconds_to_run(connection, ours, &our_answer));
        other_runs.push_back(1000 * seconds_to_run(connection, other, &other_answer));
    }
    if (same_answer && our_answer != other_answer)
        throw std::runtime_error(name + ": the answers differ");
    const double ratio = median(our_runs) / median(other_runs);
    std::printf("%-28s\t%.1f\t%.1f\t%.3f\t%.1f%%", name.c_str(), median(our_runs),
                median(other_runs), ratio, 100 * noise(our_runs));
    goal > 0 ? std::printf("\t%.2f: %s\n", goal, verdict(ratio <= goal)) : std::printf("\t-\n");
}

void measure_roll_up(Connection& connection) {
    const std::string daily =
        "SELECT date::date AS day, origin, @ AS delays FROM flights GROUP BY 1, 2";
    connection.run("CREATE EXTENSION tdigest; CREATE TABLE daily AS " +
                   with(daily, "@", "tally(delay)") + "; CREATE TABLE digests AS " +
                   with(daily, "@", "tdigest(delay, 100)"));
    connection.run("VACUUM FREEZE ANALYZE daily, digests");
    for (const char* table : {"daily", "digests"}) {
        const auto row = connection.run(with(
            "SELECT count(*), round(pg_table_size('#') / 1048576.0, 2) FROM #", "#", table))[0];
        std::printf("# %s: %s rows, %s MB\n", table, row[0].c_str(), row[1].c_str());
    }
    compare(connection, "query / sum of the rows",
            "SELECT quantile_cont(delays, " + kThree + ") FROM daily",
            "SELECT sum(delay) FROM flights", 0.2, false);
    compare(connection, "query / tdigest",
            "SELECT quantile_cont(delays, " + kThree + ") FROM daily",
            "SELECT tdigest_percentile(delays, " + kThree + ") FROM digests", 0.5, false);
    const std::string build = "SELECT count(delays) FROM (" + daily + ") AS s";
    compare(connection, "build / quantile_cont", with(build, "@", "tally(delay)"),
            with(build, "@", "quantile_cont(delay, " + kThree + ")"), 1.5, true);
    std::printf(
        "# bytes for each of 1,000,000 random float8: %s\n",
        connection
            .value(
                "SELECT round(pg_column_size(tally(random())) / 1e6, 2) FROM generate_series(1, 1000000)")
            .c_str());
}

// 1,000 tallies of 500 entries, which have the same values or none in common.
void measure_windows(Connection& connection) {
    for (const auto& [name, value] :
         {std::pair{"same", "i"}, {"numeric", "i / 4.0"}, {"different", "random()"}}) {
        connection.run(with(
            "DROP TABLE IF EXISTS days; CREATE TABLE days AS SELECT day, tally(#, 1 + (random() * 99)::int) AS x"
            " FROM generate_series(1, 1000) AS day, generate_series(1, 500) AS i GROUP BY day",
            "#", value));
        const auto over = [](const std::string& frame) {
            return "SELECT max(p) FROM (SELECT quantile_cont(x, 0.95) OVER (ORDER BY day ROWS " +
                   frame + ") AS p FROM days) AS s";
        };
        compare(connection, std::string(name) + ": cumulative / one", over("UNBOUNDED PRECEDING"),
                over("CURRENT ROW"), 4, false);
        compare(connection, std::string(name) + ": 365 / one", over("364 PRECEDING"),
                over("CURRENT ROW"), 4, false);
    }
    compare(connection, "different: roll-up / entries", "SELECT median(x) FROM days",
            "SELECT sum(tally_count(x, 2)) FROM days", 0, false);
}

void measure_shards(Connection& connection) {
    const std::string folder = std::getenv("PGHOST");
    connection.run(
        "CREATE EXTENSION postgres_fdw; SET enable_partitionwise_aggregate = on;"
        " CREATE TABLE sharded (shard int, LIKE flights) PARTITION BY LIST (shard)");
    for (const std::string shard : {"3", "4"}) {
        const auto fill = [&](const std::string& sql) {
            return with(with(sql, "#", shard), "@", folder);
        };
        connection.run(fill(
            "COPY (SELECT #, * FROM flights WHERE 3 + (origin < 'LAX')::int = #) TO '@/shard'"));
        Connection remote(fill("port=543#"));
        remote.run(fill(
            kSerial +
            "CREATE EXTENSION multiselect; CREATE UNLOGGED TABLE flights"
            " (shard int, date timestamp, delay int, distance int, origin text, destination text); COPY flights FROM '@/shard'"));
        remote.run("VACUUM FREEZE ANALYZE flights");
        connection.run(fill(R"(
            CREATE SERVER s# FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '@', port '543#', extensions 'multiselect', fetch_size '10000');
            CREATE USER MAPPING FOR postgres SERVER s# OPTIONS (user 'postgres');
            CREATE FOREIGN TABLE t# PARTITION OF sharded FOR VALUES IN (#) SERVER s# OPTIONS (table_name 'flights');
            ANALYZE t#)"));
    }
    const std::string percentiles = "SELECT quantile_cont(delay, " + kThree + ") FROM ";
    compare(connection, "shards / moving rows",
            percentiles + "(SELECT tally(delay) AS delay FROM sharded GROUP BY shard) AS s",
            percentiles + "sharded", 0.1, true);
}

}  // namespace
}  // namespace bench

int main() {
    if (!bench::provide_table("flights")) {
        std::fputs("FLIGHTS is not set\n", stderr);
        return 2;
    }
    bench::Connection connection;
    connection.run(bench::kSerial);
    std::printf("%-28s\tours\tother\tratio\tnoise\tgoal (milliseconds)\n", "# workload");
    bench::measure_roll_up(connection);
    bench::measure_windows(connection);
    bench::measure_shards(connection);
}
