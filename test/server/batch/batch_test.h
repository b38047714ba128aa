// The fixture of the batch node's tests. Its oracle is the server's own plan for the same query.
#pragma once

#include "server/server_test.h"

namespace support {

class BatchTest : public ServerTest {
  protected:
    BatchTest() { db.run(kSerial); }

    static bool is_batched(Connection& connection, const std::string& query) {
        return contains(connection.lines("EXPLAIN " + query), kBatchNode);
    }
    bool is_batched(const std::string& query) { return is_batched(db, query); }

    // `query` has @ for a percentile of x, which the oracle takes from the built-in.
    void check(const std::string& query) {
        const std::string ours = with(query, "@", "quantile_disc(x, 0.3)");
        const std::string oracle =
            with(query, "@", "percentile_disc(0.3) WITHIN GROUP (ORDER BY x)");
        expect_plan(ours, kBatchNode);
        // The node must never be compared with itself. SET LOCAL would outlast the oracle if the
        // test has opened a transaction.
        db.run(kWithoutNode);
        EXPECT_FALSE(is_batched(oracle)) << oracle;
        db.run("RESET multiselect.batch");
        expect_same_rows(ours, kWithoutNode + oracle);
        db.run("RESET multiselect.batch");
    }

    // A page's rows all pass the first condition before any meets the second. The server's own scan
    // takes one row through both.
    bool reads_pages(const std::string& from) {
        db.run(R"(
            CREATE OR REPLACE FUNCTION said(word text, int) RETURNS bool STABLE PARALLEL SAFE COST 1
            LANGUAGE plpgsql AS 'BEGIN IF $2 < 4000 THEN RAISE NOTICE ''%'', word; END IF; RETURN true; END')");
        db.notices.clear();
        db.run("SELECT median(x) FROM " + from + " said('first', i) AND said('second', i)");
        return db.notices.at(0) == db.notices.at(1);
    }

    std::string analyzed(const std::string& query) {
        return db.lines("EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF) " + query);
    }
};

}  // namespace support
