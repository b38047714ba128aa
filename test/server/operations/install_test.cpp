// Creating, moving, dumping and misusing the extension.
#include "server/server_test.h"

namespace support {
namespace {

class Install : public ServerTest {};

TEST_F(Install, ADatabaseOwnerNeedsNoSuperuser) {
    db.run(
        "DROP EXTENSION multiselect;"
        " CREATE ROLE owner LOGIN;"
        " ALTER DATABASE test OWNER TO owner");
    {
        Connection owner(database + " user=owner");
        // Traps for a script that called anything by an unqualified name.
        owner.run(
            R"(
            CREATE FUNCTION format(text, text) RETURNS text
                LANGUAGE sql AS 'SELECT (1 / (random() * 0))::text';
            CREATE FUNCTION concat(text, text) RETURNS text
                LANGUAGE sql AS 'SELECT (1 / (random() * 0))::text';
            CREATE EXTENSION multiselect)");
        EXPECT_EQ(owner.value("SELECT median(i) FROM generate_series(1, 4) AS i"), "2.5");
        EXPECT_EQ(
            owner.value(
                "SELECT has_function_privilege('multiselect_serialize(internal)', 'EXECUTE')"),
            "f");
        owner.run("DROP EXTENSION multiselect; DROP OWNED BY owner");
    }
    db.run("ALTER DATABASE test OWNER TO postgres; DROP ROLE owner");
}

TEST_F(Install, TakesNoFunctionThatWasThereBefore) {
    db.run(R"(
        DROP EXTENSION multiselect;
        CREATE FUNCTION multiselect_collect_weighted(internal, date, bigint, float8) RETURNS internal
            LANGUAGE internal AS 'int8_avg_accum')");
    const Result result = db.attempt("CREATE EXTENSION multiselect");
    EXPECT_EQ(result.sqlstate, "42723");
    EXPECT_TRUE(contains(result.message, "multiselect_collect_weighted(internal,date,"))
        << result.message;
}

TEST_F(Install, LivesBesideAnotherMedian) {
    db.run(
        R"(
        CREATE VIEW v AS SELECT median(i) FROM generate_series(1, 4) AS i;
        CREATE SCHEMA ours;
        ALTER EXTENSION multiselect SET SCHEMA ours;
        CREATE AGGREGATE public.median(int) (SFUNC = int4larger, STYPE = int))");
    EXPECT_EQ(
        db.run("SELECT (TABLE v), ours.median(i), median(i) FROM generate_series(1, 4) AS i")[0],
        (Row{"2.5", "2.5", "4"}));
}

TEST_F(Install, ViewsSurviveDumpAndRestore) {
    db.run(
        R"(
        CREATE SCHEMA stats;
        ALTER EXTENSION multiselect SET SCHEMA stats;
        SET search_path = public, stats;
        CREATE TABLE t AS SELECT i, i::text AS s, i / 4.0 AS d FROM generate_series(1, 30) AS i;
        CREATE VIEW v AS
        SELECT median(s), quantile_cont(d, ARRAY[0.1, 0.9]), quantile_disc(i, 0.3),
               multiselect(i, -2)
        FROM t;
        CREATE MATERIALIZED VIEW w AS
        SELECT i, median(i) OVER (ORDER BY i ROWS 3 PRECEDING) FROM t)");
    const std::string copy = restored_from_dump();
    for (const std::string query : {"TABLE v", "TABLE w ORDER BY i"}) {
        EXPECT_EQ(Connection(copy).run(query), db.run(query));
    }
}

TEST_F(Install, SupportFunctionsRefuseDirectCalls) {
    const std::vector<Row> calls = db.run(
        R"(
        SELECT format('SELECT %s(%s)', proname, (
            SELECT string_agg(CASE type WHEN 'internal'::regtype THEN 'NULL'
                                        WHEN 'anyelement'::regtype THEN '1'
                                        WHEN '"any"'::regtype THEN '1'
                                        ELSE 'NULL::' || type::regtype END, ', ')
            FROM unnest(proargtypes) AS type)), 'internal'::regtype = ANY (proargtypes)
        FROM pg_proc WHERE probin LIKE '%multiselect' AND NOT proisstrict AND proname <> 'multiselect_status')");
    ASSERT_GT(calls.size(), 25U);
    // Recent servers refuse a NULL of type internal before we can.
    const bool server_refuses = db.attempt("SELECT numeric_avg(NULL)").sqlstate == "42883";
    for (const Row& call : calls) {
        const bool takes_internal = call[1] == "t";
        EXPECT_EQ(db.attempt(call[0]).sqlstate,
                  server_refuses && takes_internal ? "42883" : "0A000")
            << call[0];
    }
}

// Only a superuser can even create these.
TEST_F(Install, SupportFunctionsRefuseOtherAggregates) {
    const std::string ours = "STYPE = internal, SFUNC = multiselect_collect";
    const std::string final = ", FINALFUNC_EXTRA, FINALFUNC = multiselect_";
    struct Misuse {
        std::string definition;
        std::string call;
    };
    db.run("CREATE TABLE t AS SELECT i::bigint, i::text AS s FROM generate_series(1, 1000) AS i;" +
           kParallel);
    for (const Misuse& misuse : std::vector<Misuse>{
             {"(bigint) (STYPE = internal, SFUNC = int8_avg_accum" + final + "disc_final)",
              "bad(i)"},
             {"(bigint) (STYPE = internal, SFUNC = int8_avg_accum" + final + "disc_final)",
              "bad(i) OVER ()"},
             {"(bigint) (" + ours + ", FINALFUNC = numeric_poly_avg)", "bad(i)"},
             {"(bigint) (" + ours + ", FINALFUNC = numeric_poly_avg)", "median(i), bad(i)"},
             {"(bigint) (" + ours + ", FINALFUNC = numeric_poly_avg)", "bad(i) OVER ()"},
             {"(text) (" + ours + final + "cont_final)", "bad(s)"},
             {"(bigint) (" + ours + final + "cont_timestamp_final)", "bad(i)"},
             {"(numeric) (" + ours + final + "cont_float8_final)", "bad(i)"},
             {"(text ORDER BY float8) (" + ours + final + "disc_final)",
              "bad('a') WITHIN GROUP (ORDER BY i)"},
             {"(float8, float8) (" + ours + final + "percentile_disc_final)", "bad(i, 0.5)"},
             {"(bigint, float8, float8) (STYPE = internal, SFUNC = multiselect_collect_weighted" +
                  final + "trimmed_numeric_final)",
              "bad(i, 0.5, 0.5)"},
             {"(bigint, float8, float8) (" + ours + final + "weighted_disc_final)",
              "bad(i, 0.5, 0.5)"},
             {"(bigint, text, float8) (STYPE = internal, SFUNC = multiselect_collect_weighted" +
                  final + "weighted_disc_final)",
              "bad(i, s, 0.5)"},
             {"(text) (" + ours + final + "mad_float8_final)", "bad(s)"},
             {"(bigint) (" + ours + ", FINALFUNC = multiselect_serialize)", "bad(i) OVER ()"},
             {"(bigint) (" + ours +
                  ", COMBINEFUNC = multiselect_combine, SERIALFUNC = int8_avg_serialize,"
                  " DESERIALFUNC = multiselect_deserialize, PARALLEL = SAFE" +
                  final + "disc_final)",
              "bad(i)"},
         }) {
        db.run("BEGIN; CREATE AGGREGATE bad" + misuse.definition);
        const Result result = db.attempt("SELECT " + misuse.call + " FROM t");
        EXPECT_TRUE(result.sqlstate == "42P13" || result.sqlstate == "42804")
            << misuse.definition << ": " << result.sqlstate << " " << result.message;
        db.run("ROLLBACK");
    }
}

}  // namespace
}  // namespace support
