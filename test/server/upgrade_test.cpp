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

class Upgrade : public ServerTest {
  protected:
    Upgrade() { db.run("DROP EXTENSION multiselect"); }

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
    }

    static std::vector<Row> everything(Connection& connection) {
        return connection.run("SELECT * FROM interpolated, picked ORDER BY g");
    }
};

TEST_F(Upgrade, AnOldDatabaseWorksWithoutIt) {
    db.run("CREATE EXTENSION multiselect VERSION '0.1.0';" + kStored);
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
    EXPECT_EQ(version(db), "0.1.0");
}

// A dump names no version, so restoring it installs the newest.
TEST_F(Upgrade, AnOldDumpRestores) {
    db.run("CREATE EXTENSION multiselect VERSION '0.1.0';" + kStored);
    Connection copy(restored_from_dump());
    EXPECT_NE(version(copy), "0.1.0");
    EXPECT_EQ(everything(copy), everything(db));
    expect_right_answers(copy);
}

TEST_F(Upgrade, AnOwnerGetsTheObjectsOfANewInstallation) {
    db.run("CREATE ROLE owner LOGIN");
    for (const std::string schema : {"public", "moved"}) {
        SCOPED_TRACE(schema);
        const std::string path = "CREATE SCHEMA moved; SET search_path = public, moved;";
        Connection fresh(fresh_database("restored"));
        fresh.run(path + "CREATE EXTENSION multiselect SCHEMA " + schema);

        const std::string old = fresh_database("old");
        db.run("ALTER DATABASE old OWNER TO owner");
        Connection owner(old + " user=owner");
        owner.run(path + "CREATE EXTENSION multiselect VERSION '0.1.0';" + kStored);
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
        expect_right_answers(owner);
    }
    db.run("DROP DATABASE old WITH (FORCE)");
    db.run("DROP ROLE owner");
}

TEST_F(Upgrade, DefaultPrivilegesDoNotLeaveSupportFunctionsPublic) {
    db.run(
        "ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT EXECUTE ON FUNCTIONS TO pg_monitor; CREATE EXTENSION multiselect");
    EXPECT_EQ(
        db.value(
            "SELECT has_function_privilege('public', 'multiselect_collect_tally(internal, anyelement)', 'execute')"),
        "f");
}

}  // namespace
}  // namespace support
