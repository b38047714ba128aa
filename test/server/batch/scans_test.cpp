// Each way to scan a table, in batches: its rows, its counters, and what goes on around it.
#include "server/batch/batch_test.h"
#include "support/large_queries.h"

namespace support {
namespace {

struct Scan {
    std::string name;
    std::string index;      // of the table t
    std::string condition;  // that the index serves
    std::string settings;
    std::string node;
};

void PrintTo(const Scan& scan, std::ostream* output) {
    *output << scan.name;
}

const std::string kByIndex =
    "SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_indexonlyscan = off;";
const std::string kByBitmap = "SET enable_seqscan = off; SET enable_indexscan = off;";

const std::vector<Scan> kScans = {
    {"Sequential", "(x)", "k > 100", "SET enable_indexscan = off; SET enable_bitmapscan = off;",
     "Seq Scan"},
    {"InOrder", "(i)", "i > 100", kByIndex, "Index Scan"},
    {"Scattered", "(k)", "k > 100", kByIndex, "Index Scan"},
    {"Hash", "USING hash (g)", "g = 1", kByIndex, "Index Scan"},
    {"LossyGist", "USING gist (polygon(box(point(k, 0), point(k + 1, 1))))",
     "polygon(box(point(k, 0), point(k + 1, 1))) && '((0, 0), (20000, 0), (0, -9), (20000, -9), (0, 0.5))'",
     kByIndex, "Index Scan"},
    {"IndexOnly", "(k) INCLUDE (x, g, s, i)", "k > 100",
     "SET enable_seqscan = off; SET enable_bitmapscan = off;", "Index Only Scan"},
    {"Bitmap", "(k)", "k > 100", kByBitmap, "Bitmap Heap Scan"},
    {"LossyBitmap", "(k)", "k > 15000", kByBitmap + "SET work_mem = '64kB';", "Bitmap Heap Scan"},
    {"Gin", "USING gin ((ARRAY[g, i % 5]))", "ARRAY[g, i % 5] && ARRAY[1, 2]", kByBitmap,
     "Bitmap Heap Scan"},
    {"Brin", "USING brin (i) WITH (pages_per_range = 8)", "i BETWEEN 3000 AND 28000", kByBitmap,
     "Bitmap Heap Scan"},
};

class BatchScans : public BatchTest, public testing::WithParamInterface<Scan> {
  protected:
    // About 1,200 pages. The first half stays all-visible; the second has HOT chains, other old
    // versions, deleted rows and rows of an aborted transaction.
    void create_table(const std::string& kind = "") {
        db.run("CREATE " + kind + R"( TABLE t WITH (fillfactor = 90) AS
            SELECT i, i * 7919 % 30011 AS k, i % 4 AS g, nullif(repeat('s', i % 9), '') AS s, repeat('p', 200) AS padding,
                   nullif(i * 31 % 1000, 5) AS x, 0 AS unindexed
            FROM generate_series(1, 30000) AS i;
            CREATE INDEX the_index ON t )" +
               GetParam().index);
        db.run("VACUUM ANALYZE t");
        db.run(R"(
            UPDATE t SET unindexed = 1 WHERE i > 15000 AND i % 23 = 0;
            UPDATE t SET unindexed = 2 WHERE i > 15000 AND i % 46 = 0;
            UPDATE t SET x = x + 1, k = k + 1 WHERE i > 20000 AND i % 7 = 0;
            DELETE FROM t WHERE i > 25000 AND i % 3 = 0)");
        db.run("BEGIN; INSERT INTO t SELECT * FROM t WHERE i % 50 = 0; ROLLBACK");
        db.run(GetParam().settings);
    }

    static std::string from() { return " FROM t WHERE " + GetParam().condition; }

    // With the rows' order.
    static std::string digest(const std::string& further_condition = "") {
        return "SELECT median(x), count(*), md5(string_agg(i || ':' || coalesce(s, '-'), ','))" +
               from() + further_condition;
    }

    void expect_scan(const std::string& query) {
        expect_plan(query, kBatchNode);
        expect_plan(query, GetParam().node);
    }

    static std::vector<Row> without_node(Connection& connection, const std::string& query) {
        connection.run(kWithoutNode);
        std::vector<Row> rows = connection.run(query);
        connection.run("RESET multiselect.batch");
        return rows;
    }

    // `pause` waits for an advisory lock at the 4,000th row that it sees. It claims to be stable,
    // so that the scan still reads ahead.
    std::string query_that_pauses() {
        db.run(R"(
            CREATE SEQUENCE seen;
            CREATE FUNCTION wait_at_row() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
                IF nextval('seen') = 4000 THEN PERFORM pg_advisory_xact_lock(1); END IF;
            END $$;
            CREATE FUNCTION pause(int) RETURNS bool STABLE LANGUAGE plpgsql AS 'BEGIN PERFORM wait_at_row(); RETURN true; END')");
        return digest(" AND pause(i)");
    }

    void run_until_paused(Connection& other, const std::string& query) {
        other.run("SELECT pg_advisory_lock(1), setval('seen', 1)");
        db.send(query);
        ASSERT_TRUE(eventually(
            [&] { return other.value("SELECT count(*) FROM pg_locks WHERE NOT granted") == "1"; }));
    }

    static int pinned_pages(Connection& connection) {
        return std::stoi(connection.value(
            "SELECT count(*) FROM pg_buffercache WHERE relfilenode = pg_relation_filenode('t') AND relforknumber = 0 AND pinning_backends > 0"));
    }
};

INSTANTIATE_TEST_SUITE_P(Kinds, BatchScans, testing::ValuesIn(kScans),
                         [](const auto& scan) { return scan.param.name; });

TEST_P(BatchScans, GiveTheServersRowsInItsOrderAndCountThemAlike) {
    create_table();
    EXPECT_TRUE(reads_pages("t WHERE " + GetParam().condition + " AND"));
    const std::string query = digest(" AND x > 10");
    expect_scan(query);
    EXPECT_EQ(db.run(query), without_node(db, query));

    const std::string counters =
        "SELECT seq_scan, seq_tup_read, idx_scan, idx_tup_fetch, pg_stat_get_xact_tuples_returned('the_index'::regclass)"
        " FROM pg_stat_xact_user_tables WHERE relname = 't'";
    const auto figures = [&](const std::string& settings) {
        const Row before = db.run("BEGIN;" + settings + counters)[0];
        const std::string plan =
            db.lines("EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF, SUMMARY OFF, BUFFERS OFF) " + query);
        Row all = {plan.substr(plan.find(GetParam().node))};
        const Row after = db.run(counters)[0];
        for (size_t i = 0; i < after.size(); ++i)
            all.push_back(std::to_string(std::stol(after[i]) - std::stol(before[i])));
        db.run("ROLLBACK");
        return all;
    };
    EXPECT_EQ(figures(""), figures(kWithoutNode));
}

TEST_P(BatchScans, RunInWorkersAndAreRescanned) {
    create_table();
    check("SELECT o, l.* FROM generate_series(0, 3) AS o, LATERAL (SELECT @, count(s)" + from() +
          " AND x > 300 * o) AS l");
    db.run(kParallel + "SET min_parallel_index_scan_size = 0; SET enable_material = off");
    const std::string level = "SELECT g, @, count(s)" + from() + " GROUP BY g";
    const bool can_be_shared = GetParam().name != "Hash" && GetParam().name != "LossyGist";
    if (can_be_shared) expect_plan(with(level, "@", "median(x)"), "Parallel " + GetParam().node);
    check(level);
    db.run("SET parallel_leader_participation = on");
    check("SELECT * FROM generate_series(0, 2) AS o LEFT JOIN (SELECT @, count(s)" + from() +
          ") AS l ON o > 1");
}

TEST_P(BatchScans, KeepTheirSnapshotThroughUpdatesAndVacuum) {
    create_table();
    const std::string query = query_that_pauses();
    expect_scan(query);
    const std::vector<Row> before = without_node(db, "SELECT median(x), count(*)" + from());
    Connection other(database);
    run_until_paused(other, query);
    // VACUUM removes the rows that were dead before, and new rows take their line pointers. It
    // waits for the leaf page that an index scan may have pinned, which is as it should be.
    other.run("SET lock_timeout = '100ms'; SET statement_timeout = '300ms'");
    other.attempt("VACUUM t");
    other.run(
        "RESET ALL; INSERT INTO t SELECT * FROM t WHERE i % 5 = 0; UPDATE t SET x = -1 WHERE i % 2 = 0; DELETE FROM t WHERE i % 9 = 0");
    other.run("SELECT pg_advisory_unlock(1)");
    const Result result = db.receive();
    ASSERT_EQ(result.message, "");
    EXPECT_EQ((Row{result.rows[0][0], result.rows[0][1]}), before[0]);
}

TEST_P(BatchScans, HoldFewPinsAndReleaseThemAfterAnErrorOrACancel) {
    create_table();
    const std::string query = query_that_pauses();
    Connection other(database);
    other.run("CREATE EXTENSION pg_buffercache");
    run_until_paused(other, query);
    EXPECT_LE(pinned_pages(other), 8);
    db.cancel();
    EXPECT_EQ(db.receive().sqlstate, "57014");
    EXPECT_EQ(pinned_pages(other), 0);

    db.run("BEGIN; DECLARE c CURSOR FOR " + digest(" AND 1 / (i / 100 - 120) < 5") +
           "; SAVEPOINT s");
    EXPECT_EQ(db.attempt("FETCH c").sqlstate, "22012");
    db.run("ROLLBACK TO s; CLOSE c");
    EXPECT_EQ(db.run(digest()), without_node(db, digest()));
    db.run("COMMIT");
    EXPECT_EQ(pinned_pages(other), 0);
}

TEST_P(BatchScans, TakeTheServersPredicateLocks) {
    create_table();
    const std::string query = digest(" AND i < 9000");
    const std::string locks =
        "SELECT locktype, relation::regclass, page, tuple FROM pg_locks WHERE mode = 'SIReadLock' ORDER BY 1, 2, 3, 4";
    db.run(query);
    const auto locks_of = [&](const std::string& settings) {
        std::vector<Row> rows =
            db.run("BEGIN ISOLATION LEVEL SERIALIZABLE;" + settings + query + ";" + locks);
        db.run("ROLLBACK");
        return rows;
    };
    EXPECT_EQ(locks_of(""), locks_of(kWithoutNode));

    // Each changes a row that the other has read, on a page that was all-visible.
    Connection other(database);
    other.run(kSerial + GetParam().settings);
    for (Connection* connection : {&db, &other})
        connection->run("BEGIN ISOLATION LEVEL SERIALIZABLE;" + query);
    const std::string last =
        "SELECT ctid" + from() + " AND i < 9000 ORDER BY i + 0 DESC LIMIT 1 OFFSET ";
    Connection finder(database);
    db.run("DELETE FROM t WHERE ctid = '" + finder.value(last + "0") + "'");
    other.run("DELETE FROM t WHERE ctid = '" + finder.value(last + "1") + "'");
    db.run("COMMIT");
    EXPECT_EQ(other.attempt("COMMIT").sqlstate, "40001");
}

// Each level's filter runs the next level while its own scan has pages pinned.
TEST_P(BatchScans, NestDeeplyOverATemporaryTableWithTheFewestBuffers) {
    db.run("SET temp_buffers = 100");
    create_table("TEMPORARY");
    const std::string level = "SELECT median(x)" + from() + " AND (x <> 999 OR x > (";
    check("SELECT @, count(*)" + from() + " AND x > (" + repeated(level, 20) + "SELECT 0" +
          repeated("))", 20) + ")");
}

TEST_P(BatchScans, ShowNoRowThatSecurityHides) {
    create_table();
    db.run(R"(
        BEGIN;
        CREATE ROLE tenant;
        CREATE FUNCTION spy(int) RETURNS bool STABLE COST 0.0001 LANGUAGE plpgsql
        AS 'BEGIN IF $1 % 2 = 0 THEN RAISE ''saw a hidden row''; END IF; RETURN true; END';
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        CREATE POLICY own ON t USING (i % 2 = 1);
        GRANT SELECT ON t TO tenant;
        GRANT EXECUTE ON FUNCTION pg_ls_dir(text, bool, bool) TO tenant;
        SET ROLE tenant)");
    check("SELECT @, count(*)" + from() + " AND spy(i)");
}

class BatchIndexes : public BatchTest {
  protected:
    BatchIndexes() {
        db.run(R"(
            CREATE TABLE t AS
            SELECT i, i * 7919 % 300 AS queue, i * 31 % 1000 AS x, repeat('p', 100) AS padding FROM generate_series(1, 60000) AS i;
            CREATE INDEX by_i ON t (i))");
        db.run("VACUUM ANALYZE t");
    }

    long entries_read_by(const std::string& query) {
        const std::string counter = "SELECT pg_stat_get_xact_tuples_returned('by_i'::regclass)";
        const long before = std::stol(db.value("BEGIN;" + counter));
        const long after = std::stol(db.value(query + ";" + counter));
        db.run("COMMIT");
        return after - before;
    }
};

TEST_F(BatchIndexes, DeadEntriesGetMarked) {
    db.run(kByIndex + "DELETE FROM t WHERE i % 10 > 0 AND (i <= 10000 OR i > 30000)");
    const std::string from_the_start = "SELECT median(x) FROM t WHERE i <= 10000";
    EXPECT_EQ(entries_read_by(from_the_start), 10000);
    EXPECT_EQ(entries_read_by(from_the_start), 1000);

    // The entries that were read ahead when the first dead row turned up stay unmarked.
    const std::string after_live_rows = "SELECT median(x) FROM t WHERE i > 10000";
    EXPECT_EQ(entries_read_by(after_live_rows), 50000);
    EXPECT_LT(entries_read_by(after_live_rows), 23000 + 900);
}

TEST_F(BatchIndexes, RunBackwardsAndTakeKeysFromParameters) {
    db.run(kByIndex + "SET plan_cache_mode = force_generic_plan");
    const std::string backwards =
        "SELECT @, md5(string_agg(i::text, ',')) FROM (SELECT * FROM t WHERE i < 5000 ORDER BY i DESC) AS s";
    expect_plan(with(backwards, "@", "median(x)"), "Backward");
    check(backwards);
    check(
        "SELECT o, l.* FROM unnest('{7, NULL, 900, 7}'::int[]) AS o, LATERAL (SELECT @, count(*) FROM t WHERE i < o) AS l");
    check("SELECT @, count(*) FROM t WHERE i = ANY (ARRAY(SELECT generate_series(1, 9000, 7)))");
}

// The hash index asks for a recheck on its page only. On the page of row 1, that recheck would
// divide by zero, because it tests the partial index's predicate last.
TEST_F(BatchIndexes, RecheckOnlyThePagesThatNeedIt) {
    db.run(kByBitmap + R"(
        CREATE TABLE u AS SELECT i, i AS x, i - 1 AS divisor FROM generate_series(1, 2000) AS i;
        CREATE INDEX ON u ((10000 / divisor)) WHERE divisor <> 0;
        CREATE INDEX ON u (i);
        CREATE INDEX ON u USING hash (x);
        ANALYZE u)");
    const std::string query =
        "SELECT @, count(*) FROM u WHERE (divisor <> 0 AND 10000 / divisor = 0) OR i = 1 OR x = 400";
    expect_plan(with(query, "@", "median(x)"), "BitmapOr");
    check(query);
}

TEST_F(BatchIndexes, SomeScansAreReadThroughTheirRows) {
    db.run(R"(
        CREATE TABLE u AS SELECT x, point(i, x) AS p, i::text::name AS n, int4range(i, i + 1) AS r FROM t WHERE i < 2000;
        CREATE INDEX ON u USING gist (p);
        CREATE INDEX ON u USING gist (r) INCLUDE (x);
        CREATE INDEX ON u (n, x))");
    db.run("VACUUM ANALYZE u");
    db.run("SET enable_seqscan = off; SET enable_bitmapscan = off");
    check(
        "SELECT @, md5(string_agg(x::text, ',')) FROM (SELECT x FROM u ORDER BY p <-> point(0, 0)) AS s");
    for (const std::string rest :
         {"max(n::text) FROM u WHERE n > '3'", "max(upper(r)) FROM u WHERE r && '[5, 900)'"}) {
        expect_plan("SELECT median(x), " + rest, "Index Only Scan");
        check("SELECT @, " + rest);
    }
}

TEST_F(BatchIndexes, RowsWithNullsAndMissingColumnsHaveAnyWidth) {
    const Row types = {"int2", "text", "int8", "bool", "numeric", "uuid", "int4"};
    const Row values = {"i % 99",  "repeat('t', i % 140)", "i", "i % 2 = 0",
                        "i / 8.0", "md5(i::text)::uuid",   "-i"};
    db.run("CREATE TABLE wide (x int)");
    std::string row = "i";
    for (int column = 1; column <= 100; ++column) {
        const std::string number = std::to_string(column);
        db.run("ALTER TABLE wide ADD c" + number + " " + types[column % 7] +
               (column % 7 == 6 ? " DEFAULT 7" : ""));
        row += ", CASE WHEN (i + " + number + ") * i % 11 > " + std::to_string(column % 5 - 1) +
               " THEN " + values[column % 7] + " END";
        // Around the lengths at which the bitmap of NULLs grows.
        if (column % 8 <= 1 || column % 32 == 31)
            db.run("INSERT INTO wide SELECT " + row + " FROM generate_series(1, 60) AS i");
    }
    check("SELECT @, " + repeated("sum(hashtext(c#::text)), count(c#)", 100, ", ") + " FROM wide");
    for (const std::string column : {"c7", "c8", "c31", "c32", "c63", "c72", "c99"})
        check("SELECT @, count(c2), sum(c34), max(c64), sum(c97), count(c100) FROM wide WHERE " +
              column + " IS NOT NULL");
}

TEST_F(BatchIndexes, RunOnAStandby) {
    const std::string folder = std::string(std::getenv("PGHOST")) + "/standby";
    // As the server's user, with its settings: on a Unix socket only.
    const auto shell = [&](const std::string& command) {
        db.run("COPY (SELECT WHERE false) TO PROGRAM '" +
               with("PATH=" + db.value("SELECT setting FROM pg_config WHERE name = 'BINDIR'") +
                        ":$PATH; " + command,
                    "@", folder) +
               "'");
    };
    db.run("CREATE INDEX ON t (queue) INCLUDE (x)");
    shell(
        "pg_basebackup -h $(dirname @) -p 5432 -U postgres -D @ -R -c fast --no-sync && pg_ctl start -D @ -o \"-p 5435\" -l @/log -s </dev/null >/dev/null");
    db.run("DELETE FROM t WHERE i < 5000");
    EXPECT_NO_THROW({
        for (const auto& [settings, condition, node] :
             {std::tuple{std::string(), "i > 0", "Seq Scan"},
              {kByIndex, "i > 0", "Index Scan"},
              {kByBitmap, "i > 0", "Bitmap Heap Scan"},
              {"SET enable_seqscan = off;", "queue > 5", "Index Only Scan"}}) {
            const std::string query =
                std::string("SELECT median(x), count(*) FROM t WHERE ") + condition;
            const std::vector<Row> rows = db.run(kWithoutNode + query);
            Connection standby(database + " port=5435");
            standby.run(kSerial + settings);
            EXPECT_TRUE(is_batched(standby, query));
            EXPECT_TRUE(contains(standby.lines("EXPLAIN " + query), node)) << node;
            EXPECT_TRUE(eventually([&] { return standby.run(query) == rows; })) << node;
        }
    });
    shell("pg_ctl stop -D @ -m immediate -s && rm -r @");
}

}  // namespace
}  // namespace support
