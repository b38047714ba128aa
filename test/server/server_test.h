// The fixture of the server tests: a database of the test's own, and checks for what it leaves.
#pragma once

#include <gtest/gtest.h>

#include <chrono>
#include <cstdlib>
#include <random>
#include <thread>

#include "support/connection.h"
#include "support/effort.h"

namespace support {

// Makes the planner go parallel on small tables, with the workers doing all the collecting.
inline const std::string kParallel =
    R"(
    SET parallel_setup_cost = 0;
    SET parallel_tuple_cost = 0;
    SET min_parallel_table_scan_size = 0;
    SET cpu_tuple_cost = 1;
    SET max_parallel_workers_per_gather = 2;
    SET parallel_leader_participation = off;)";

// Counts directories too, which pg_ls_tmpdir does not.
inline const std::string kCountTemporaryFiles =
    "SELECT count(*) FROM pg_ls_dir('base/pgsql_tmp', true, false)";

inline bool is_sanitized() {
    return std::getenv("SANITIZE") != nullptr;
}

inline bool has_timescaledb(Connection& connection) {
    return contains(connection.value("SHOW shared_preload_libraries"), "timescaledb");
}

// A server may be built without ICU, as conda-forge's PostgreSQL 16 is.
inline bool has_icu() {
    static const bool found =
        Connection().value("SELECT count(*) FROM pg_collation WHERE collname = 'en-x-icu'") == "1";
    return found;
}

// Creates `caseless`, a nondeterministic collation under which 'a' = 'A', if the server has ICU.
inline void create_caseless_collation(Connection& connection) {
    if (!has_icu()) return;
    connection.run(
        "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)");
}

// Whether `sql` names an ICU collation on a server without ICU, so that its check must be skipped.
inline bool needs_missing_icu(const std::string& sql) {
    return !has_icu() && (contains(sql, "-x-icu") || contains(sql, "caseless"));
}

// Of the first node that EXPLAIN ANALYZE reports one for, in kB.
inline double memory_usage(const std::string& plan) {
    const std::string label = "Memory Usage: ";
    return std::stod(plan.substr(plan.find(label) + label.size()));
}

// Drops any database of that name first. Returns the options to connect to it.
inline std::string fresh_database(const std::string& name, const std::string& server = "") {
    Connection admin(server);
    admin.run("DROP DATABASE IF EXISTS " + name + " WITH (FORCE)");
    admin.run("CREATE DATABASE " + name);
    return server + " dbname=" + name;
}

// Copies the test's database through pg_dump. Returns the options to connect to the copy.
inline std::string restored_from_dump() {
    std::string copy = fresh_database("restored");
    EXPECT_EQ(std::system("pg_dump -Fc test | pg_restore --exit-on-error -d restored"), 0);
    return copy;
}

// Compiles test/support/server_modules/NAME.cpp for this server. Returns the path to LOAD.
inline std::string compiled_module(const std::string& name) {
    std::string library = std::string(std::getenv("PGHOST")) + "/" + name + ".so";
    const std::string command =
        "g++ -std=c++20 -shared -fPIC -isystem \"$($PG_CONFIG --includedir-server)\""
        " \"$MULTISELECT_SOURCE/test/support/server_modules/" +
        name + ".cpp\" -o '" + library + "'";
    if (std::system(command.c_str()) != 0) throw std::runtime_error("failed: " + command);
    return library;
}

// Waits for something that another process does in its own time.
template <class Condition>
bool eventually(const Condition& condition) {
    for (int i = 0; i < 3000 && !condition(); ++i) {
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    return condition();
}

class Dice {
  public:
    explicit Dice(unsigned seed) : random_(seed) {}

    int below(size_t limit) { return static_cast<int>(random_() % limit); }
    bool one_in(int n) { return below(n) == 0; }
    std::string pick(const std::vector<std::string>& choices) {
        return choices[below(choices.size())];
    }

  private:
    std::mt19937 random_;
};

class ServerTest : public testing::Test {
  protected:
    ServerTest() { db.run("CREATE EXTENSION multiselect; SELECT setseed(0.25)"); }

    // For tests of the server's own plan nodes. It holds for new connections, and after RESET ALL.
    void turn_batch_node_off() {
        db.run("ALTER DATABASE test SET multiselect.batch = off");
        db.reconnect();
        db.run("SELECT setseed(0.25)");
    }

    void TearDown() override { EXPECT_EQ(Connection().value(kCountTemporaryFiles), "0"); }

    void expect_plan(const std::string& query, const std::string& part) {
        const std::string plan = db.lines("EXPLAIN (VERBOSE, COSTS OFF) " + query);
        EXPECT_TRUE(contains(plan, part)) << "no " << part << " in\n" << plan;
    }

    // In any order, and as text: so bit for bit.
    void expect_same_rows(const std::string& ours, const std::string& oracle) {
        std::vector<Row> our_rows = db.run(ours);
        std::vector<Row> oracle_rows = db.run(oracle);
        std::sort(our_rows.begin(), our_rows.end());
        std::sort(oracle_rows.begin(), oracle_rows.end());
        EXPECT_FALSE(oracle_rows.empty()) << oracle;
        EXPECT_EQ(our_rows, oracle_rows) << ours;
        EXPECT_EQ(db.value(kCountTemporaryFiles), "0") << ours;
    }

    // Of a field of process_status, in kB. AddressSanitizer holds on to freed memory.
    void expect_growth_below(const std::string& field, long before, long limit) {
        if (is_sanitized()) return;
        EXPECT_LT(process_status(db.pid(), field) - before, limit) << field;
    }

    // The lines that final functions log.
    std::vector<std::string> selections_of(const std::string& query) {
        db.notices.clear();
        db.run("SET LOCAL client_min_messages = debug1; " + query);
        std::erase_if(db.notices,
                      [](const std::string& line) { return !line.starts_with("multiselect: "); });
        return db.notices;
    }

    bool spills(const std::string& query) {
        const std::vector<std::string> lines = selections_of(query);
        return std::any_of(lines.begin(), lines.end(), [](const std::string& line) {
            return !contains(line, " 0 bytes spilled");
        });
    }

    const std::string database = fresh_database("test");
    Connection db{database};
};

}  // namespace support
