// Databases made with an earlier release, under this library.
#include "server/server_test.h"

namespace support {
namespace {

// What a user of 0.1.0 may have stored: every aggregate, in views, functions and windows.
const std::string kStored = R"(
    CREATE TABLE t AS
    SELECT i, i % 3 AS g, i::smallint AS i2, i::bigint AS i8, i::real AS f4, i / 7.0::float8 AS f8,
           i / 4.0 AS d, i * interval '1 hour' AS span, date '2026-01-01' + i AS day,
           time '00:00' + i * interval '1 second' AS tm, to_timestamp(i)::timestamp AS ts,
           to_timestamp(i) AS tz, md5(i::text) AS s
    FROM generate_series(1, 20000) AS i;
    ANALYZE t;
    DO $$ BEGIN EXECUTE (
        SELECT format('CREATE VIEW interpolated AS SELECT g, %s FROM t GROUP BY g', string_agg(format(
            'median(%1$s) AS m_%1$s, quantile_cont(%1$s, 0.3) AS q_%1$s,'
            ' quantile_cont(%1$s, ARRAY[0.1, 0.9]) AS a_%1$s', name), ', '))
        FROM unnest('{i, i2, i8, f4, f8, d, span, day, tm, ts, tz}'::text[]) AS name);
    END $$;
    CREATE VIEW picked AS
    SELECT median(s), quantile_disc(s, 0.3) AS q, quantile_disc(i, ARRAY[0.3, 1]) AS qs,
           multiselect(i, -2) AS r, multiselect(i, ARRAY[1, 2]) AS rs
    FROM t;
    CREATE MATERIALIZED VIEW rolling AS
    SELECT i, median(i) OVER (ORDER BY i ROWS 3 PRECEDING) FROM t WHERE i < 50;
    CREATE FUNCTION p90() RETURNS float8 BEGIN ATOMIC SELECT quantile_cont(f8, 0.9) FROM t; END;
)";

// What 0.2.0 added to that: tallies of each type, their operators, and the further aggregates.
const std::string kStoredTallies = R"(
    CREATE TABLE tallies AS
    SELECT g, tally(i) AS i, tally(f8) AS f8, tally(d) AS d, tally(span) AS span FROM t GROUP BY g;
    CREATE VIEW rolled_up AS
    SELECT median(i) AS i, quantile_cont(f8, 0.9) AS f8, quantile_disc(d, ARRAY[0.1, 1]) AS d,
           quantile_cont(span, 0.3) AS span, tally_count(tally(i)) AS n
    FROM tallies;
    CREATE VIEW compared AS
    SELECT a.g AS a, b.g AS b, a.d <> b.d AS differ, a.i + b.i - b.i = a.i AS returns
    FROM tallies AS a JOIN tallies AS b
        ON a.i = b.i AND a.f8 = b.f8 AND a.d = b.d AND a.span = b.span;
    CREATE VIEW weighted AS
    SELECT weighted_quantile_cont(i, g, 0.3) AS c, weighted_quantile_disc(s, g, 0.3) AS s,
           weighted_quantile_disc(d, f8, ARRAY[0.1, 0.9]) AS d, tally(i % 7, g) AS counts
    FROM t;
    CREATE VIEW robust AS
    SELECT mad(i) AS i, trimmed_mean(f8, 0, 0.5) AS f8, winsorized_mean(d, 0.1, 0.9) AS d,
           mad(tz) AS tz, quantile_cont(i, 0.25, 'hazen') AS hazen
    FROM t;
)";

// What 0.3.0 added: summaries, casts and hashing of tallies, and windows over them.
const std::string kStoredSummaries = R"(
    CREATE INDEX ON tallies USING hash (i);
    CREATE VIEW summarized AS
    SELECT g, tally_min(i), tally_max(i::tally_numeric), tally_histogram(i, '{10001}'),
           quantile_disc(i, 0) OVER (ORDER BY g ROWS 1 PRECEDING)
    FROM tallies;
)";

const std::string kCountHashableOperators =
    "SELECT count(*) FROM pg_operator WHERE oprcode::text LIKE '%tally_eq' AND oprcanhash";

const std::string kBuiltin = "SELECT percentile_cont(0.9) WITHIN GROUP (ORDER BY f8) FROM t";

// Every member's catalog rows, without the numbers that differ between databases.
const std::string kMembers = R"(
    SELECT pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::text),
           to_jsonb(p) - '{oid, pronamespace, proargtypes, proallargtypes, prorettype}'::text[],
           pg_get_function_arguments(p.oid), pg_get_function_result(p.oid),
           to_jsonb(a) - '{aggtranstype, aggmtranstype}'::text[],
           to_jsonb(t) - '{oid, typnamespace, typarray, typelem}'::text[]
    FROM pg_depend
    LEFT JOIN pg_proc AS p ON (classid, objid) = ('pg_proc'::regclass, p.oid)
    LEFT JOIN pg_aggregate AS a ON aggfnoid = p.oid
    LEFT JOIN pg_type AS t ON (classid, objid) = ('pg_type'::regclass, t.oid)
    WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'multiselect')
    ORDER BY 1)";

// The parameter is a released version.
class Upgrade : public ServerTest, public testing::WithParamInterface<std::string> {
  protected:
    Upgrade() { db.run("DROP EXTENSION multiselect"); }

    static bool has_tallies() { return GetParam() != "0.1.0"; }

    static bool has_summaries() { return GetParam() >= "0.3.0"; }

    static std::string old_database() {
        return "CREATE EXTENSION multiselect VERSION '" + GetParam() + "';" + kStored +
               (has_tallies() ? kStoredTallies : "") + (has_summaries() ? kStoredSummaries : "");
    }

    static std::string version(Connection& connection) {
        return connection.value(
            "SELECT extversion FROM pg_extension WHERE extname = 'multiselect'");
    }

    static void expect_right_answers(Connection& connection) {
        EXPECT_EQ(connection.value("SELECT p90()"), connection.value(kBuiltin));
        EXPECT_EQ(connection.run("SELECT qs, r, rs FROM picked")[0],
                  (Row{"{6000,20000}", "19999", "{1,2}"}));
        EXPECT_EQ(connection.run("SELECT m_i, q_span, a_f8 FROM interpolated ORDER BY g"),
                  connection.run("SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY i),"
                                 " percentile_cont(0.3) WITHIN GROUP (ORDER BY span),"
                                 " percentile_cont(ARRAY[0.1, 0.9]) WITHIN GROUP (ORDER BY f8)"
                                 " FROM t GROUP BY g ORDER BY g"));
        EXPECT_EQ(connection.value(
                      "REFRESH MATERIALIZED VIEW rolling; SELECT median FROM rolling WHERE i = 10"),
                  "8.5");
        if (has_tallies()) expect_right_tallies_and_statistics(connection);
        if (!has_summaries()) return;
        EXPECT_EQ(connection.run("TABLE summarized ORDER BY g")[2],
                  (Row{"2", "2", "20000", "{3334,3333}", "1"}));
    }

    static void expect_right_tallies_and_statistics(Connection& connection) {
        EXPECT_EQ(connection.run("TABLE rolled_up"), connection.run(R"(
            SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY i),
                   percentile_cont(0.9) WITHIN GROUP (ORDER BY f8),
                   percentile_disc(ARRAY[0.1, 1]) WITHIN GROUP (ORDER BY d),
                   percentile_cont(0.3) WITHIN GROUP (ORDER BY span), count(*)
            FROM t)"));
        EXPECT_EQ(connection.run("TABLE compared ORDER BY a"),
                  connection.run("SELECT g, g, false, true FROM generate_series(0, 2) AS g"));
        EXPECT_EQ(connection.run("SELECT c, s FROM weighted"), connection.run(R"(
            SELECT percentile_cont(0.3) WITHIN GROUP (ORDER BY i),
                   percentile_disc(0.3) WITHIN GROUP (ORDER BY s)
            FROM t, generate_series(1, g))"));
        EXPECT_EQ(
            connection.run("SELECT i, round(f8 * 14), d = 2500.125, tz, hazen FROM robust")[0],
            (Row{"5000", "10001", "t", "01:23:20", "5000.5"}));
    }

    // What 0.4.0 has added, called by a role that has been granted nothing but the table.
    static void expect_new_functions_to_work(Connection& connection) {
        connection.run("GRANT SELECT ON t TO PUBLIC; SET ROLE pg_monitor");
        EXPECT_EQ(connection.run(R"(
                      SELECT quantile_by(i, f8, 0.5), multiselect_by(i, -i, ARRAY[1, 2]), tally_mode(tally(g)),
                             tally_cume_dist(tally(i), 5000), (SELECT ok FROM multiselect_status() WHERE item = 'version')
                      FROM t)")[0],
                  (Row{"10000", "{20000,19999}", "1", "0.25", "t"}));
        connection.run("RESET ROLE");
    }

    static std::vector<Row> everything(Connection& connection) {
        return connection.run(
            has_tallies()
                ? "SELECT * FROM interpolated JOIN tallies USING (g), picked, rolled_up, weighted, robust ORDER BY g"
                : "SELECT * FROM interpolated, picked ORDER BY g");
    }
};

INSTANTIATE_TEST_SUITE_P(Releases, Upgrade, testing::Values("0.1.0", "0.2.0", "0.3.0"));

TEST_P(Upgrade, AnOldDatabaseWorksWithoutIt) {
    db.run(old_database());
    const std::vector<Row> rows = everything(db);
    for (const std::string& settings : {kSerial, kSerial + "SET work_mem = '64kB'", kParallel}) {
        Connection connection(database);
        connection.run(settings);
        EXPECT_EQ(everything(connection), rows);
        expect_right_answers(connection);
    }

    const std::string answer = db.value(kBuiltin);
    db.run("SET multiselect.accelerate = on;" + kParallel);
    expect_plan(kBuiltin, "multiselect_percentile_cont");
    EXPECT_EQ(db.value(kBuiltin), answer);
    EXPECT_EQ(version(db), GetParam());
}

// A dump names no version, so restoring it installs the newest.
TEST_P(Upgrade, AnOldDumpRestores) {
    db.run(old_database());
    Connection copy(restored_from_dump());
    EXPECT_NE(version(copy), GetParam());
    EXPECT_EQ(everything(copy), everything(db));
    expect_right_answers(copy);
    expect_new_functions_to_work(copy);
}

TEST_P(Upgrade, BringsTheNewFunctionsWithTheRightsOfTheirKin) {
    db.run(old_database() + "ALTER EXTENSION multiselect UPDATE");
    expect_new_functions_to_work(db);
    const std::string rights =
        "SELECT DISTINCT proacl::text FROM pg_proc WHERE pronamespace = 'public'::regnamespace AND proname ~ '^(@)$'";
    for (const auto& [added, kin] :
         {std::pair{"quantile_by|multiselect_by|multiselect_mode", "quantile_disc"},
          {"tally_mode|tally_cume_dist", "tally_min"},
          {"multiselect_collect_by", "multiselect_collect"},
          {"multiselect_(rank_by|disc_by|mode)_final", "multiselect_disc_final"}}) {
        expect_same_rows(with(rights, "@", added), with(rights, "@", kin));
    }
}

TEST_P(Upgrade, AnOwnerGetsTheObjectsOfANewInstallation) {
    db.run("CREATE ROLE owner LOGIN");
    for (const std::string schema : {"public", "moved"}) {
        SCOPED_TRACE(schema);
        const std::string path = "CREATE SCHEMA moved; SET search_path = public, moved;";
        Connection fresh(fresh_database("restored"));
        fresh.run(path + "CREATE EXTENSION multiselect SCHEMA " + schema);

        const std::string old = fresh_database("old");
        db.run("ALTER DATABASE old OWNER TO owner");
        Connection owner(old + " user=owner");
        owner.run(path + old_database());
        // The members belong to a superuser, so only one can move them.
        Connection(old).run("ALTER EXTENSION multiselect SET SCHEMA " + schema);
        // Traps for a script that called anything by an unqualified name.
        for (const std::string name : {"format", "concat"}) {
            owner.run(
                "CREATE FUNCTION " + schema + "." + name +
                "(text, text) RETURNS text LANGUAGE sql AS 'SELECT (1 / (random() * 0))::text'");
        }
        const std::vector<Row> rows = everything(owner);

        owner.run("ALTER EXTENSION multiselect UPDATE");
        EXPECT_EQ(version(owner), version(fresh));
        EXPECT_EQ(owner.run(kMembers), fresh.run(kMembers));
        EXPECT_GT(owner.run(kMembers).size(), 70U);
        EXPECT_EQ(everything(owner), rows);
        EXPECT_EQ(owner.value(kCountHashableOperators), "4");
        if (has_tallies()) {
            EXPECT_EQ(owner.run("TABLE tallies UNION TABLE tallies").size(), 3U);
        }
        expect_right_answers(owner);
    }
    db.run("DROP DATABASE old WITH (FORCE)");
    db.run("DROP ROLE owner");
}

TEST_P(Upgrade, FailsUnderASnapshotFromBeforeTheInstallation) {
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    Connection(database).run("CREATE EXTENSION multiselect VERSION '" + GetParam() + "'");
    // From 0.1.0, the script to 0.3.0 fails first: it takes the functions that it cannot see for
    // someone else's.
    EXPECT_EQ(db.attempt("ALTER EXTENSION multiselect UPDATE").sqlstate,
              has_tallies() ? "40001" : "42723");
    db.run(
        "ROLLBACK; BEGIN ISOLATION LEVEL SERIALIZABLE; ALTER EXTENSION multiselect UPDATE; COMMIT");
    EXPECT_EQ(db.value(kCountHashableOperators), "4");
}

class UpgradeAfterABlindOne : public ServerTest {
  protected:
    // Under this snapshot, the script to 0.3.0 sees nothing that version 0.2.0 has made.
    void update_blindly(const std::string& beforehand) {
        db.run("DROP EXTENSION multiselect;" + beforehand);
        db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
        Connection(database).run("CREATE EXTENSION multiselect VERSION '0.2.0'");
        db.run("ALTER EXTENSION multiselect UPDATE TO '0.3.0'; COMMIT");
    }
};

TEST_F(UpgradeAfterABlindOne, MakesTheOperatorsHashable) {
    update_blindly("");
    EXPECT_EQ(db.value(kCountHashableOperators), "0");
    db.run("ALTER EXTENSION multiselect UPDATE");
    EXPECT_EQ(db.value(kCountHashableOperators), "4");
}

TEST_F(UpgradeAfterABlindOne, FindsAFunctionThatIsNotOurs) {
    update_blindly(
        "CREATE FUNCTION multiselect_collect_weighted(internal, date, bigint, float8) RETURNS internal"
        " LANGUAGE internal AS 'int8_avg_accum'");
    EXPECT_EQ(db.attempt("ALTER EXTENSION multiselect UPDATE").sqlstate, "42723");
}

TEST_F(UpgradeAfterABlindOne, FailsUnderASnapshotFromBeforeAnotherUpdate) {
    db.run("DROP EXTENSION multiselect; CREATE EXTENSION multiselect VERSION '0.1.0'");
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    Connection(database).run("ALTER EXTENSION multiselect UPDATE TO '0.3.0'");
    EXPECT_EQ(db.attempt("ALTER EXTENSION multiselect UPDATE").sqlstate, "40001");
}

TEST_P(Upgrade, DefaultPrivilegesDoNotLeaveSupportFunctionsPublic) {
    db.run("ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT EXECUTE ON FUNCTIONS TO pg_monitor");
    db.run("CREATE EXTENSION multiselect VERSION '" + GetParam() +
           "'; ALTER EXTENSION multiselect UPDATE");
    EXPECT_EQ(
        db.value(
            "SELECT has_function_privilege('public', 'multiselect_collect_tally(internal, anyelement)', 'execute')"),
        "f");
}

}  // namespace
}  // namespace support
