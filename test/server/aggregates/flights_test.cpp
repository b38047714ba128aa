// Known figures of 3,000,000 US flights of 2001. FLIGHTS names the file; see docs/performance.md.
#include "server/server_test.h"

namespace support {
namespace {

class Flights : public ServerTest {};

TEST_F(Flights, HaveTheirKnownFigures) {
    if (!load_flights(db)) GTEST_SKIP() << "FLIGHTS is not set";
    const std::string query = with(
        "SELECT quantile_cont(delay, @), weighted_quantile_disc(delay, distance, @), weighted_quantile_cont(delay, distance, @),"
        " mad(delay), trimmed_mean(delay, 0.1, 0.9) FROM flights",
        "@", "ARRAY[0.5, 0.95, 0.99]");
    for (const std::string& settings : {kSerial, kParallel}) {
        db.run(settings);
        expect_plan(query, kBatchNode);
        EXPECT_EQ(db.run(query)[0],
                  (Row{"{-1,61,139}", "{-1,63,145}", "{-1,63,145}", "9", "1.2574754166666667"}));
    }
}

TEST_F(Flights, RollUpFromDailyTallies) {
    if (!load_flights(db)) GTEST_SKIP() << "FLIGHTS is not set";
    db.run(
        "CREATE TABLE daily AS SELECT date::date, origin, tally(delay) AS delays FROM flights GROUP BY 1, 2");
    EXPECT_EQ(
        db.run(
            "SELECT count(*), quantile_cont(delays, ARRAY[0.5, 0.95, 0.99]), sum(tally_count(delays, 15)) FROM daily")
            [0],
        (Row{"39952", "{-1,61,139}", "2400945"}));
}

}  // namespace
}  // namespace support
