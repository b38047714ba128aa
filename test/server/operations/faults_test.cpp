// Each fault must give its SQLSTATE, leave no file, memory or lock, and let the next query be
// right.
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/server_test.h"

namespace support {
namespace {

// fault() runs the statement in test.fault, after saying how many temporary files there are.
// touchy is a type whose comparator calls it in the middle of a selection.
const std::string kSetUp = R"(
    CREATE UNLOGGED TABLE t AS
    SELECT i, i % 3 AS g, i * 7919 % 200001 AS x FROM generate_series(1, 200001) AS i;
    ANALYZE t;
    CREATE FUNCTION fault() RETURNS int PARALLEL SAFE LANGUAGE plpgsql AS $$ BEGIN
        RAISE NOTICE 'files: %', (SELECT count(*) FROM pg_ls_dir('base/pgsql_tmp', true, false));
        EXECUTE current_setting('test.fault');
        RETURN 0;
    END $$;
    -- So that the scans and joins that call it still run in batches.
    CREATE FUNCTION stable_fault() RETURNS int STABLE LANGUAGE plpgsql AS 'BEGIN RETURN fault(); END';
    CREATE UNLOGGED TABLE keys AS SELECT j, md5(j::text) AS name FROM generate_series(0, 999) AS j;
    CREATE UNIQUE INDEX ON keys (j);
    ANALYZE keys;
    CREATE SEQUENCE comparisons;
    CREATE TYPE touchy AS (v int);
    CREATE FUNCTION touchy_cmp(a touchy, b touchy) RETURNS int LANGUAGE plpgsql AS $$ BEGIN
        IF nextval('comparisons') % 1000000 = 30000 THEN PERFORM fault(); END IF;
        RETURN btint4cmp(a.v, b.v);
    END $$;
    CREATE FUNCTION touchy_lt(touchy, touchy) RETURNS bool
        LANGUAGE sql AS 'SELECT touchy_cmp($1, $2) < 0';
    CREATE FUNCTION touchy_eq(touchy, touchy) RETURNS bool
        LANGUAGE sql AS 'SELECT touchy_cmp($1, $2) = 0';
    CREATE OPERATOR < (FUNCTION = touchy_lt, LEFTARG = touchy, RIGHTARG = touchy);
    CREATE OPERATOR = (FUNCTION = touchy_eq, LEFTARG = touchy, RIGHTARG = touchy);
    CREATE OPERATOR CLASS touchy_ops DEFAULT FOR TYPE touchy USING btree AS
        OPERATOR 1 <, OPERATOR 3 =, FUNCTION 1 touchy_cmp(touchy, touchy);
)";

struct Phase {
    std::string name;
    std::string settings;
    std::string query;
    bool has_files;
};

std::vector<Phase> phases() {
    const auto at_row = [](const char* row) {
        return with("median(CASE WHEN i = # THEN fault() ELSE x END)", "#", row);
    };
    const std::string touchy = "quantile_disc(ROW(x)::touchy, ARRAY[0.2, 0.4, 0.6, 0.8])";
    return {
        {"collecting", kSerial, "SELECT " + at_row("100") + " FROM t", false},
        {"spilling", kSerial, "SELECT " + at_row("150000") + " FROM t", true},
        {"hashing", kSerial + "SET enable_sort = off;",
         "SELECT " + at_row("150000") + " FROM t GROUP BY g", true},
        {"in a worker", kParallel, "SELECT " + at_row("199000") + " FROM t", true},
        {"after the hand-over", kParallel, "SELECT median(x) + fault() FROM t", true},
        {"spilling without the node", kSerial + kWithoutNode,
         "SELECT " + at_row("150000") + " FROM t", true},
        {"hashing without the node", kSerial + kWithoutNode + "SET enable_sort = off;",
         "SELECT " + at_row("150000") + " FROM t GROUP BY g", true},
        {"in a worker without the node", kParallel + kWithoutNode,
         "SELECT " + at_row("199000") + " FROM t", true},
        {"reading deferred rows", kSerial,
         "SELECT " + at_row("150000") + " FROM t WHERE i % 10 = 0 GROUP BY x", true},
        {"collecting distinct values", kSerial,
         "SELECT median(g), count(DISTINCT CASE WHEN i = 150000 THEN fault() ELSE x END) FROM t GROUP BY g",
         true},
        {"sorting distinct values", kSerial,
         "SELECT median(g), array_agg(DISTINCT ROW(x)::touchy) FROM t WHERE i < 40000", true},
        {"collecting rows by a key", kSerial,
         "SELECT quantile_by(CASE WHEN i = 150000 THEN fault() ELSE i END, x, 0.5) FROM t GROUP BY g",
         true},
        {"sorting held rows", kSerial,
         "SELECT median(g), array_agg(i ORDER BY ROW(x)::touchy) FROM t WHERE i < 40000", true},
        {"building a lookup table", kSerial,
         "SELECT median(x), max(name) FROM t LEFT JOIN keys ON j = x AND CASE WHEN j = 900 THEN stable_fault() = 0 ELSE true END",
         false},
        {"probing a lookup table", kSerial,
         "SELECT median(x), max(name) FROM t LEFT JOIN keys ON j = g AND CASE WHEN i = 150000 THEN stable_fault() = j ELSE true END",
         true},
        {"in a window", kSerial, "SELECT " + at_row("150000") + " OVER () FROM t", true},
        {"selecting in memory", kSerial + "SET work_mem = '64MB';", "SELECT " + touchy + " FROM t",
         false},
        {"selecting from files", kSerial, "SELECT " + touchy + " FROM t", true},
        {"indexing", kSerial + "SET work_mem = '64MB';",
         "SELECT " + touchy + " OVER (ROWS 500 PRECEDING) FROM t", false},
    };
}

Phase phase_named(const std::string& name) {
    for (const Phase& phase : phases()) {
        if (phase.name == name) return phase;
    }
    throw std::invalid_argument(name);
}

class Faults : public ServerTest {
  protected:
    Faults() { db.run(kSetUp); }

    static void prepare(Connection& connection, const Phase& phase, const std::string& fault) {
        connection.run("RESET ALL; SET work_mem = '64kB'; SELECT setval('comparisons', 1);" +
                       phase.settings);
        connection.run("SELECT set_config('test.fault', $1, false)", {fault});
        connection.notices.clear();
    }

    static void run_until_asleep(Connection& connection, const Phase& phase) {
        prepare(connection, phase, "SELECT pg_sleep(60)");
        connection.send(phase.query);
        EXPECT_TRUE(
            eventually([&] { return !connection.is_busy() || !connection.notices.empty(); }));
    }

    // Proves that the fault struck where it was meant to.
    static void expect_fault_reached(const Connection& connection, const Phase& phase) {
        ASSERT_FALSE(connection.notices.empty());
        EXPECT_EQ(connection.notices[0] != "files: 0", phase.has_files);
    }

    static void expect_clean_and_usable(Connection& connection) {
        const std::string count_contexts =
            "SELECT count(*) FROM pg_backend_memory_contexts WHERE name LIKE 'multiselect%'";
        EXPECT_EQ(connection.value(kCountTemporaryFiles), "0");
        EXPECT_EQ(connection.value(count_contexts), "0");
        EXPECT_EQ(connection.value("SELECT median(x) FROM t"), "100000");
    }

    void expect_clean_and_usable() { expect_clean_and_usable(db); }

    // Of any other process, even one that has ended. No transaction may be open.
    void expect_no_locks() const {
        EXPECT_EQ(
            Connection(database).value(
                "SELECT count(*) FROM pg_locks LEFT JOIN pg_stat_activity USING (pid), pg_database d"
                " WHERE d.datname = current_database() AND d.oid IN (database, datid)"
                " AND pid <> pg_backend_pid()"),
            "0");
    }

    void expect_failure(const std::string& query, const std::string& sqlstate) {
        const Result result = db.attempt(query);
        EXPECT_EQ(result.sqlstate, sqlstate) << result.message;
        expect_no_locks();
        db.run("RESET ALL");
        expect_clean_and_usable();
    }

    void fail_in_every_phase(const std::string& fault, const std::string& sqlstate) {
        for (const Phase& phase : phases()) {
            SCOPED_TRACE(phase.name);
            prepare(db, phase, fault);
            expect_failure(phase.query, sqlstate);
            expect_fault_reached(db, phase);
        }
    }
};

TEST_F(Faults, Error) {
    fail_in_every_phase("SELECT 1 / 0", "22012");
}

TEST_F(Faults, Cancel) {
    for (const Phase& phase : phases()) {
        SCOPED_TRACE(phase.name);
        run_until_asleep(db, phase);
        db.cancel();
        EXPECT_EQ(db.receive().sqlstate, "57014");
        expect_fault_reached(db, phase);
        expect_no_locks();
        expect_clean_and_usable();
    }
}

TEST_F(Faults, StatementTimeout) {
    for (const Phase& phase : phases()) {
        SCOPED_TRACE(phase.name);
        // On a slow machine the timeout may strike before the fault; then we allow more.
        for (int timeout = 250; timeout == 250 || (db.notices.empty() && timeout < 60'000);
             timeout *= 2) {
            prepare(db, phase, "SELECT pg_sleep(60)");
            db.run("SET statement_timeout = " + std::to_string(timeout));
            expect_failure(phase.query, "57014");
        }
        expect_fault_reached(db, phase);
    }
}

TEST_F(Faults, TerminatedBackend) {
    for (const Phase& phase : phases()) {
        SCOPED_TRACE(phase.name);
        Connection victim(database);
        const int pid = victim.pid();
        run_until_asleep(victim, phase);
        db.run("SELECT pg_terminate_backend(" + std::to_string(pid) + ")");
        EXPECT_EQ(victim.receive().sqlstate, "57P01");
        EXPECT_TRUE(eventually([&] { return process_status(pid, "Pid") == 0; }));
        expect_fault_reached(victim, phase);
        expect_no_locks();
        expect_clean_and_usable();
    }
}

TEST_F(Faults, TerminatedWorker) {
    const Phase phase = phase_named("in a worker");
    prepare(db, phase, "SELECT pg_terminate_backend(pg_backend_pid()), pg_sleep(60)");
    expect_failure(phase.query, "57P01");
    expect_fault_reached(db, phase);
}

TEST_F(Faults, ErrorInASavepointOrAHandler) {
    for (const Phase& phase : phases()) {
        SCOPED_TRACE(phase.name);
        prepare(db, phase, "SELECT 1 / 0");
        db.run("BEGIN; SAVEPOINT s");
        EXPECT_EQ(db.attempt(phase.query).sqlstate, "22012");
        db.run("ROLLBACK TO s");
        expect_clean_and_usable();

        prepare(db, phase, "SELECT 1 / 0");
        db.run("DO $$ BEGIN EXECUTE $q$" + phase.query +
               "$q$; EXCEPTION WHEN division_by_zero THEN NULL; END $$");
        expect_fault_reached(db, phase);
        expect_clean_and_usable();
        db.run("COMMIT");
    }
}

TEST_F(Faults, Cursors) {
    for (const std::string query :
         {"SELECT median(x) FROM t GROUP BY g", "SELECT median(x) FROM t GROUP BY i",
          "SELECT median(x), count(DISTINCT x), median(DISTINCT x) FROM t GROUP BY g",
          "SELECT median(x) OVER (PARTITION BY g) FROM t"}) {
        for (const std::string ending : {"CLOSE c", "ROLLBACK TO before", "COMMIT; BEGIN"}) {
            db.run("SET work_mem = '64kB'; BEGIN; SAVEPOINT before; DECLARE c CURSOR FOR " + query);
            // The files belong to the cursor, not to the savepoint in which they were made.
            db.run("SAVEPOINT inside; FETCH c; ROLLBACK TO inside; FETCH c");
            EXPECT_NE(db.value(kCountTemporaryFiles), "0");
            db.run(ending);
            expect_clean_and_usable();
            db.run("COMMIT");
        }
    }
}

// Its files are closed by the rollback, but its memory goes only later.
TEST_F(Faults, CursorThatFailsInASavepoint) {
    for (const Phase& phase : phases()) {
        SCOPED_TRACE(phase.name);
        prepare(db, phase, "SELECT 1 / 0");
        db.run("BEGIN; DECLARE c CURSOR FOR " + phase.query + "; SAVEPOINT s");
        EXPECT_EQ(db.attempt("MOVE ALL c").sqlstate, "22012");
        db.run("ROLLBACK TO s; CLOSE c");
        expect_clean_and_usable();
        db.run("COMMIT");
    }
}

const std::vector<std::pair<std::string, std::string>> kSpillingQueries = {
    {kSerial, "SELECT median(x) FROM t"},
    {kSerial + "SET enable_sort = off;", "SELECT median(x) FROM t GROUP BY g"},
    {kParallel, "SELECT median(x) FROM t"},
    {kSerial, "SELECT median(x) FROM t GROUP BY i"},
    {kSerial, "SELECT median(x) FILTER (WHERE i = 1), count(DISTINCT x) FROM t GROUP BY g"},
    {kSerial + kWithoutNode + "SET enable_sort = off;", "SELECT median(x) FROM t GROUP BY g"},
    {kParallel + kWithoutNode, "SELECT median(x) FROM t"},
    // The values fit in memory here, and only the selection's buckets spill.
    {kSerial + "SET work_mem = '1200kB';",
     "SELECT multiselect(x, ARRAY(SELECT generate_series(1, 200000::bigint, 100))) FROM t"},
};

TEST_F(Faults, TempFileLimit) {
    for (const auto& [settings, query] : kSpillingQueries) {
        db.run("SET work_mem = '64kB'; SET temp_file_limit = '128kB';" + settings);
        expect_failure(query, "53400");
    }
}

TEST_F(Faults, FullTemporaryTablespace) {
    // scripts/with-server unmounts it.
    const std::string directory = std::string(std::getenv("PGHOST")) + "/small";
    struct stat server {};
    ASSERT_EQ(stat(std::getenv("PGHOST"), &server), 0);
    mkdir(directory.c_str(), 0700);
    if (mount("tmpfs", directory.c_str(), "tmpfs", 0,
              ("size=128k,mode=700,uid=" + std::to_string(server.st_uid)).c_str()) != 0) {
        GTEST_SKIP() << "only root can mount a small file system";
    }
    db.run("CREATE TABLESPACE small LOCATION '" + directory + "'");
    for (const auto& [settings, query] : kSpillingQueries) {
        db.run("SET work_mem = '64kB'; SET temp_tablespaces = small;" + settings);
        expect_failure(query, "53100");
        EXPECT_EQ(std::system(("test -z \"$(find '" + directory + "' -mindepth 3)\"").c_str()), 0);
    }
    db.run("DROP TABLESPACE small");
}

// With rising caps, so that the failure moves from the collection to the selection.
TEST_F(Faults, FailedAllocation) {
    if (is_sanitized()) {
        GTEST_SKIP() << "AddressSanitizer reserves its memory beforehand";
    }
    const std::string from = " FROM (SELECT generate_series(1, 2000001::bigint) AS i) AS s";
    for (const std::string& query :
         {"SELECT median(i)" + from, "SELECT median(i::numeric)" + from,
          "SELECT max(m) FROM (SELECT median(i) OVER (ROWS UNBOUNDED PRECEDING) AS m" + from +
              ") AS w"}) {
        int failures = 0;
        for (long megabytes = 4;; megabytes += 3 + megabytes / 2) {
            Connection capped(database);
            capped.run("SET work_mem = '1GB'; SELECT median(1)");
            const long cap = process_status(capped.pid(), "VmSize") * 1024 + (megabytes << 20);
            // Only the server's own user is sure to be allowed to.
            db.run("COPY (SELECT WHERE false) TO PROGRAM 'prlimit --pid " +
                   std::to_string(capped.pid()) + " --as=" + std::to_string(cap) + "'");
            const Result result = capped.attempt(query);
            expect_no_locks();
            capped.run("SET work_mem = '64kB';" + kSerial);
            expect_clean_and_usable(capped);
            if (result.sqlstate.empty()) {
                EXPECT_EQ(result.rows[0][0], "1000001");
                break;
            }
            ASSERT_EQ(result.sqlstate, "53200") << result.message;
            ++failures;
        }
        EXPECT_GE(failures, 2) << query;
    }
}

TEST_F(Faults, InconsistentComparator) {
    db.run("SET work_mem = '64kB'; SET statement_timeout = '5min'");
    for (const std::string result : {"-1", "1", "floor(3 * random()) - 1", "(a.v - b.v) % 3"}) {
        db.run(
            "CREATE OR REPLACE FUNCTION touchy_cmp(a touchy, b touchy)"
            " RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN " +
            result + "; END'");
        EXPECT_EQ(
            db.value(
                "SELECT (median(ROW(i)::touchy)).v BETWEEN 1 AND 15000 FROM t WHERE i <= 15000"),
            "t");
        EXPECT_EQ(
            db.value("SELECT count(*)"
                     " FROM (SELECT median(ROW(i)::touchy) OVER (ROWS 100 PRECEDING) AS m"
                     " FROM generate_series(1, 500) AS i) AS s WHERE (m).v BETWEEN 1 AND 500"),
            "500");
    }
}

// The batch node evaluates the arguments of a page's rows before it collects the first.
TEST_F(Faults, OversizedRequestIsRefusedAtTheFirstRow) {
    for (const auto& [settings, row] : {std::pair{kWithoutNode, "2"}, {kSerial, "300"}}) {
        prepare(db, phase_named("collecting"), "SELECT 1 / 0");
        expect_failure(
            settings +
                with(
                    "SELECT multiselect(CASE WHEN i = # THEN fault() END, array_fill(1::bigint, ARRAY[1000001])) FROM t",
                    "#", row),
            "54000");
    }
}

}  // namespace
}  // namespace support
