// A fixture for statistics whose results must be the same to the bit under every plan.
#pragma once

#include "server/server_test.h"

namespace support {

class EveryPlanTest : public ServerTest {
  protected:
    // Runs `calls` over the groups g of table t under each plan, in memory and spilled. Leaves the
    // results in the table `ours`.
    void compute(const std::string& calls) {
        const std::string grouped = "SELECT g, " + calls + " FROM t GROUP BY g";
        const std::vector<std::array<std::string, 3>> plans = {
            {kSerial, grouped, kBatchNode},
            {kSerial + kWithoutNode + "SET enable_sort = off;", grouped, "HashAggregate"},
            {kSerial + "SET enable_hashagg = off;", grouped, "GroupAggregate"},
            {kParallel, grouped, "Parallel Custom Scan"},
            {kParallel + kWithoutNode, grouped, "Partial"},
            {kSerial,
             "SELECT DISTINCT ON (g) g, " + with(calls, " AS ", " OVER (PARTITION BY g) AS ") +
                 " FROM t",
             "WindowAgg"}};
        db.run("ANALYZE t; DROP TABLE IF EXISTS ours; CREATE TABLE ours AS " + grouped);
        for (const auto& [settings, query, node] : plans) {
            for (const std::string work_mem : {"64MB", "64kB"}) {
                SCOPED_TRACE(node + " at " + work_mem);
                db.run("RESET ALL;" + settings + "SET work_mem = '" + work_mem + "'");
                expect_plan(query, node);
                expect_same_rows(query, "TABLE ours");
            }
        }
        EXPECT_TRUE(spills(grouped));
        db.run("RESET ALL");
    }

    // Each frame's result must be what the aggregate gives for the frame's rows.
    void check_frames(const std::string& call) {
        for (const std::string frame : {"ROWS 7 PRECEDING", "ROWS UNBOUNDED PRECEDING",
                                        "ROWS BETWEEN 2 FOLLOWING AND 9 FOLLOWING"}) {
            EXPECT_EQ(
                db.value(
                    "WITH few AS (SELECT * FROM t WHERE i <= 90) SELECT count(*) FROM (SELECT " +
                    call +
                    " OVER w AS ours, array_agg(i) OVER w AS frame FROM few WINDOW w AS (ORDER BY i " +
                    frame + ")) AS s WHERE ours IS NOT DISTINCT FROM (SELECT " + call +
                    " FROM few WHERE i = ANY (frame))"),
                "90")
                << call << " " << frame;
        }
    }

    // One large group, and small ones of every size up to 25. `columns` may use the random integers
    // r and q.
    void create_table(const std::string& columns) {
        db.run(
            "DROP TABLE IF EXISTS t; CREATE UNLOGGED TABLE t AS SELECT i, CASE WHEN i <= 325 THEN round(sqrt(2 * i))::int ELSE 0 END AS g, " +
            columns +
            " FROM (SELECT i, (random() * 1e6)::int AS r, (random() * 1e6)::int AS q FROM generate_series(1, 40000) AS i) AS s");
    }
};

}  // namespace support
