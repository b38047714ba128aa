// Many statements, and many clients.
#include <future>

#include "server/server_test.h"

namespace support {
namespace {

using Load = ServerTest;

TEST_F(Load, ManyStatementsDoNotGrowMemory) {
    db.run("SET work_mem = '64kB'; SET multiselect.accelerate = on");
    const std::string from = " FROM generate_series(1, 20) AS i";
    const std::string four = with(
        "SELECT quantile_cont(i, ARRAY[0.5, 0.9]) @;"
        "SELECT median(i::numeric), median(i::text) @ GROUP BY i % 2;"
        "SELECT median(i::text) OVER (ROWS 3 PRECEDING) @;"
        "SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY i) @",
        "@", from);
    const std::string fails_after_spilling =
        "SELECT median(i), 1 / (count(*) - 30000) FROM generate_series(1, 30000) AS i";
    const auto run = [&](int statements) {
        for (int i = 0; i < statements / 5; ++i) {
            db.run(four);
            if (i % 100 == 0) {
                ASSERT_EQ(db.attempt(fails_after_spilling).sqlstate, "22012");
            } else {
                ASSERT_EQ(db.attempt("SELECT multiselect(i, i)" + from).sqlstate, "22023");
            }
        }
    };
    const auto allocated = [&] {
        return std::stol(db.value("SELECT sum(used_bytes) FROM pg_backend_memory_contexts"));
    };
    allocated();
    run(2000);
    const long before = allocated();
    const long resident = process_status(db.pid(), "RssAnon");
    run(by_effort(5000, 100'000, 100'000));
    EXPECT_LT(allocated() - before, 16'384);
    expect_growth_below("RssAnon", resident, 512);
}

TEST_F(Load, EightClientsAtOnce) {
    db.run(
        "CREATE UNLOGGED TABLE t AS SELECT i * 7919 % 200001 AS x FROM generate_series(1, 200001) AS i; ANALYZE t");
    std::vector<std::future<bool>> clients;
    for (int client = 0; client < 8; ++client) {
        clients.push_back(std::async(std::launch::async, [&, client] {
            Connection connection(database);
            connection.run("SET work_mem = '64kB';" + (client % 2 == 0 ? kParallel : kSerial));
            bool right = true;
            for (int i = 0; i < 10; ++i) {
                right &= connection.value("SELECT median(x + " + std::to_string(client) +
                                          ") FROM t") == std::to_string(100000 + client);
            }
            return right;
        }));
    }
    for (auto& client : clients) EXPECT_TRUE(client.get());
}

}  // namespace
}  // namespace support
