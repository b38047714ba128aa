// What tells users whether the extension is on, and why a query is not faster.
#include <fstream>
#include <regex>
#include <sstream>

#include "server/server_test.h"

namespace support {
namespace {

const std::string kMedian = "percentile_disc(0.5) WITHIN GROUP (ORDER BY x)";

// In the directory that an environment variable names.
std::string file_in(const char* variable, const std::string& path) {
    std::stringstream text;
    text << std::ifstream(std::string(std::getenv(variable)) + "/" + path).rdbuf();
    return text.str();
}

class Reasons : public ServerTest {
  protected:
    Reasons() {
        db.run(R"(
            CREATE TABLE t AS SELECT i, i % 5 AS g, i * 37 % 101 AS x FROM generate_series(1, 20000) AS i;
            CREATE INDEX ON t (i);
            CREATE TABLE parts (LIKE t) PARTITION BY LIST (g);
            CREATE TABLE part0 PARTITION OF parts FOR VALUES IN (0);
            CREATE TABLE part1 PARTITION OF parts DEFAULT;
            INSERT INTO parts SELECT * FROM t WHERE i < 900;
            ANALYZE;
            CREATE EXTENSION postgres_fdw;
            CREATE SERVER s FOREIGN DATA WRAPPER postgres_fdw OPTIONS (extensions 'multiselect');
            CREATE USER MAPPING FOR postgres SERVER s;
            CREATE FOREIGN TABLE remote (x int) SERVER s;
            SET multiselect.accelerate = on;)" +
               kSerial);
    }

    // The statements are undone afterwards.
    Row notices_of(const std::string& statements) {
        db.notices.clear();
        db.run("BEGIN;" + statements + "; ROLLBACK");
        return db.notices;
    }
};

TEST_F(Reasons, EachIsGivenOnceAndIsInTheManual) {
    const std::string median = "EXPLAIN SELECT median(x) FROM ";
    const std::vector<std::pair<std::string, std::string>> cases = {
        {"EXPLAIN SELECT percentile_disc(random()) WITHIN GROUP (ORDER BY x) FROM t",
         "percentile_disc() is not accelerated, because its fraction, value or filter is volatile: random()"},
        {"EXPLAIN SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY x::text) FROM t WHERE false",
         ""},
        {"ALTER EXTENSION multiselect DROP AGGREGATE multiselect_mode(ORDER BY anyelement);"
         "EXPLAIN SELECT mode() WITHIN GROUP (ORDER BY x) FROM t",
         "mode() is not accelerated, because the extension is missing"},
        {"REVOKE ALL ON FUNCTION multiselect_mode FROM PUBLIC; EXPLAIN SELECT mode() WITHIN GROUP (ORDER BY x) FROM t",
         "revoked"},
        {"EXPLAIN SELECT " + kMedian + " FROM remote", "a foreign server may"},
        {"EXPLAIN SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY 1)", "no table"},
        {"EXPLAIN SELECT " + kMedian + ", max(random()) FROM t WHERE random() < 1",
         "percentile_disc() runs without the batch node, because the result may depend on when a volatile function is called: random()"},
        {"EXPLAIN SELECT median((r).f2) FROM (SELECT ROW(g, x) AS r FROM t OFFSET 0) AS s",
         "type record"},
        {median + "t GROUP BY x::money", "cannot be hashed"},
        {"SET enable_hashagg = off;" + median + "t GROUP BY g", "enable_hashagg"},
        {median + "remote", "can do the grouping"},
        {"SET enable_partitionwise_aggregate = on; SET cpu_tuple_cost = 1;" + median +
             "parts GROUP BY g",
         "small partitions"},
        {median + "t GROUP BY i ORDER BY i LIMIT 5", "LIMIT"},
        {"SET enable_sort = off;" + median + "t WHERE i < 900 GROUP BY i ORDER BY i",
         "in order already"},
        {"EXPLAIN SELECT median(random()) FROM t GROUP BY ROLLUP (g)",
         "volatile argument: random()"},
        {"SET work_mem = 64;" + median + "t GROUP BY ROLLUP (i, g)", "more groups"},
        {"PREPARE q AS SELECT median(x) FROM t GROUP BY x::money; EXPLAIN CREATE TABLE u AS EXECUTE q",
         "cannot be hashed"},
        {"PREPARE p AS SELECT median(x) FROM t GROUP BY x::money; EXPLAIN EXECUTE p",
         "cannot be hashed"},
    };
    std::string all;
    for (const auto& [statements, words] : cases) {
        const Row notices = notices_of(statements);
        ASSERT_EQ(notices.size(), words.empty() ? 0U : 1U) << statements;
        if (words.empty()) continue;
        EXPECT_TRUE(notices[0].starts_with("multiselect: ") && contains(notices[0], words))
            << notices[0];
        all += notices[0];
    }
    const Row shared = notices_of("EXPLAIN SELECT " + with(kMedian, "0.5", "random()") + ", " +
                                  kMedian + " FROM t");
    ASSERT_EQ(shared.size(), 2U);
    all += shared[1];

    const std::string code = file_in("MULTISELECT_SOURCE", "src/pg/planner/reasons.cpp");
    const std::string manual = file_in("MULTISELECT_SOURCE", "docs/not-faster.md");
    const std::regex cause(R"re(return \{\s*"([^"]+)")re");
    int causes = 0;
    for (std::sregex_iterator i(code.begin(), code.end(), cause); i != std::sregex_iterator();
         ++i, ++causes) {
        EXPECT_TRUE(contains(all, (*i)[1])) << "not provoked: " << (*i)[1];
        EXPECT_TRUE(contains(manual, (*i)[1])) << "not in the manual: " << (*i)[1];
    }
    EXPECT_GT(causes, 10);
}

TEST_F(Reasons, AreGivenOnlyForTheExplainedQueryAndForSettingsThatAreOn) {
    const std::string declined = "SELECT median(x) FROM t GROUP BY x::money";
    db.run(
        "CREATE FUNCTION runs_one() RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN EXECUTE '" +
        declined + "'; RETURN 1; END $$");
    for (const std::string& statements :
         Row{declined, "EXPLAIN ANALYZE SELECT runs_one(), " + kMedian + " FROM t GROUP BY g",
             "EXPLAIN SELECT * FROM t LEFT JOIN (SELECT median(x) FROM t GROUP BY g) AS s ON false",
             "SET multiselect.batch = off; EXPLAIN " + declined,
             "SET multiselect.accelerate = off; EXPLAIN SELECT " + kMedian + " FROM remote"})
        EXPECT_EQ(notices_of(statements), Row()) << statements;
}

TEST_F(Reasons, GoToTheLogIfASuperuserAsks) {
    const std::string key = "SELECT median(x) FROM t GROUP BY x::money";
    const size_t before = file_in("PGHOST", "log5432").size();
    const auto is_logged = [&] {
        return contains(file_in("PGHOST", "log5432").substr(before),
                        "LOG:  multiselect: median() runs without");
    };
    db.run(key);
    EXPECT_FALSE(is_logged());
    EXPECT_EQ(notices_of("SET multiselect.log_reasons = on;" + key), Row());
    EXPECT_TRUE(is_logged());
    EXPECT_EQ(db.attempt("SET ROLE pg_read_all_data; SET multiselect.log_reasons = on").sqlstate,
              "42501");
}

TEST_F(Reasons, StatusTellsAnyRoleWhatIsMissing) {
    const std::string status =
        "SET ROLE pg_read_all_data; SELECT string_agg(format('%s %s %s', item, ok, hint IS NULL), ', ') FROM multiselect_status()";
    db.reconnect();
    EXPECT_EQ(db.value(status), "library f f, version t t, accelerate f f, batch t t, kernel t t");
    // Only a new connection follows a preload setting.
    db.run("SET local_preload_libraries = multiselect");
    EXPECT_TRUE(db.value(status).starts_with("library f f"));
    Connection preloaded(
        database +
        " options='-c local_preload_libraries=multiselect -c multiselect.accelerate=on'");
    EXPECT_EQ(preloaded.value(status),
              "library t t, version t t, accelerate t t, batch t t, kernel t t");
    EXPECT_EQ(preloaded.value("SELECT value FROM multiselect_status() WHERE item = 'accelerate'"),
              "on (client)");
}

TEST_F(Reasons, AReloadSwitchesOpenConnectionsAndTheirPreparedPlansOff) {
    Connection pooled(database + " options='-c session_preload_libraries=multiselect'");
    pooled.run("PREPARE p AS SELECT " + kMedian + " FROM t");
    const auto follows = [&](const std::string& change, bool is_on) {
        db.run("ALTER SYSTEM " + change);
        db.run("SELECT pg_reload_conf()");
        return eventually([&] {
            return contains(pooled.lines("EXPLAIN (VERBOSE) EXECUTE p"), "multiselect_") == is_on;
        });
    };
    EXPECT_TRUE(follows("SET multiselect.accelerate = on", true));
    EXPECT_TRUE(follows("RESET multiselect.accelerate", false));
}

}  // namespace
}  // namespace support
