// The stand-in for mode(), against the built-in.
#include "server/server_test.h"

namespace support {
namespace {

class Mode : public ServerTest {
  protected:
    // In every kind of plan, in memory and past it.
    void check(const std::string& calls) {
        SCOPED_TRACE(calls);
        for (const std::string groups : {"", " GROUP BY g"}) {
            const std::string query = "SELECT " + calls + " FROM t" + groups;
            const std::string oracle = kSerial + "SET multiselect.accelerate = off;" + query;
            for (const std::string& plan :
                 {kSerial, kSerial + "SET work_mem = '64kB';", kParallel + "SET work_mem = '64kB';",
                  kSerial + kWithoutNode}) {
                db.run("RESET ALL; SET multiselect.accelerate = on;" + plan);
                expect_plan(query, "multiselect_mode");
                expect_same_rows(query, oracle);
            }
        }
    }

    // Many values are equally frequent, and in one group all are NULL.
    void store(const std::string& value) {
        db.run(
            "DROP TABLE IF EXISTS t; CREATE UNLOGGED TABLE t AS SELECT i % 5 AS g, " + value +
            " AS v FROM generate_series(1, 20000) AS i,"
            " LATERAL (SELECT CASE WHEN i % 5 > 0 THEN i * 7919 % 3001 - 1500 END) AS s(k); ANALYZE t");
    }
};

const std::string kUp = "mode() WITHIN GROUP (ORDER BY v)";
const std::string kDown = "mode() WITHIN GROUP (ORDER BY v DESC)";

TEST_F(Mode, ReturnsTheFirstOfTheMostFrequentValues) {
    db.run("CREATE TYPE mood AS ENUM ('low', 'high', 'fair'); CREATE DOMAIN word AS text");
    for (const std::string value :
         {"k", "k / 1400", "k::int8 << 40", "k / 7.0::float8", "round(k / 4.0, 2)", "k * 1e30",
          "k * interval '7 min'", "k::text::word", "(k % 40)::text COLLATE \"en-x-icu\"",
          "repeat(k::text, 60)", "md5(k::text)::uuid", "k > 0", "to_jsonb(k)",
          "(enum_range(NULL::mood))[1 + abs(k) % 3]", "ARRAY[k % 5, k % 3]"}) {
        if (needs_missing_icu(value)) continue;
        SCOPED_TRACE(value);
        store(value);
        check(kUp + ", " + kDown);
    }
}

TEST_F(Mode, CountsEqualValuesTogetherHoweverTheyAreStored) {
    create_caseless_collation(db);
    // Two spellings of one value together outnumber a third value.
    for (const Row& values : std::vector<Row>{{"0::float8", "-(0::float8)", "1"},
                                              {"'NaN'::float4", "-('NaN'::float4)", "1"},
                                              {"1.0", "1.00", "2.0"},
                                              {"interval '1 day'", "'24 h'", "'1 h'"},
                                              {"interval '1 mon'", "'30 days'", "'1 h'"},
                                              {"'a' COLLATE caseless", "'A'", "'b'"},
                                              {"'a'::bpchar", "'a '", "'b'"}}) {
        if (needs_missing_icu(values[0])) continue;
        store("(ARRAY[" + values[0] + ", " + values[0] + ", " + values[1] + ", " + values[1] +
              ", " + values[2] + ", " + values[2] + ", " + values[2] + "])[1 + i % 7]");
        check(kUp + " = " + values[0] + ", " + kDown + " = " + values[0]);
    }
    // Each has a TOAST pointer of its own.
    db.run(R"(
        DROP TABLE t; CREATE TABLE t (g int, v text); ALTER TABLE t ALTER v SET STORAGE external;
        INSERT INTO t SELECT 1, CASE WHEN i < 3 THEN 'short' ELSE repeat('long', 1000) END FROM generate_series(1, 5) AS i)");
    check(kUp);
}

TEST_F(Mode, SharesItsValuesWithPercentilesBeforeAndAfterIt) {
    const std::string percentile = "percentile_disc(0.3) WITHIN GROUP (ORDER BY v)";
    for (const std::string value : {"k", "k::text"}) {
        store(value);
        check(percentile + ", " + kUp);
        check(kUp + ", " + percentile + ", " + kUp + " FILTER (WHERE g = 1)");
    }
}

TEST_F(Mode, HashesAndRunsInWorkers) {
    store("k::text");
    const std::string query = "SELECT " + kUp + " FROM t GROUP BY g";
    db.run("SET multiselect.accelerate = on;" + kParallel);
    expect_plan(query, "PARTIAL multiselect_mode");
    db.run(kSerial + kWithoutNode);
    expect_plan(query, "HashAggregate");
}

}  // namespace
}  // namespace support
