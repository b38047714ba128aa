// Tallies, against GROUP BY and against the answers for their rows.
#include "server/tallies/tallies_test.h"

namespace support {
namespace {

TEST_F(Tallies, HaveTheCountsOfGroupBy) {
    for_each_type([&](const std::string&) {
        // Only a selection reports that the node has spilled.
        compute("tally(x) AS plain, tally(x, n) AS counted, median(n) AS spilled");
        for (const auto& [column, count] :
             {std::pair{"plain", "count(*)"}, {"counted", "sum(n)"}}) {
            const std::string entries =
                with("(SELECT g, value, count FROM ours, tally_entries(#))", "#", column);
            const std::string groups =
                with("(SELECT g, x, # FROM t WHERE x IS NOT NULL GROUP BY 1, 2 HAVING # > 0)", "#",
                     count);
            expect_true("SELECT NOT EXISTS ((" + entries + " EXCEPT ALL " + groups +
                        ") UNION ALL (" + groups + " EXCEPT ALL " + entries + "))");
        }
    });
    check_frames("tally(x)");
}

TEST_F(Tallies, AnySplitGivesTheAnswersOfTheRows) {
    const std::string statistics = R"(
        multiselect(x, ARRAY[1, 7, -2]), quantile_disc(x, ARRAY[0, 0.28, 0.9]), quantile_disc(x, 0.3, 'nearest'),
        median(x), quantile_cont(x, ARRAY[0.1, 0.95]), quantile_cont(x, 0.4, 'hazen'), mad(x),
        trimmed_mean(x, 0.1, 0.9), winsorized_mean(x, 0.2, 0.7))";
    for_each_type([&](const std::string& type) {
        // Equal intervals and numerics that look different could give means that differ in their
        // last digit.
        if (type == "interval") db.run("UPDATE t SET x = justify_interval(x)");
        if (type == "numeric") db.run("UPDATE t SET x = round(x, 45)");
        const std::string widened = type == "smallint" ? "bigint"
                                    : type == "real"   ? "float8"
                                                       : type;
        db.run(
            "DROP TABLE IF EXISTS parts; CREATE TABLE parts AS SELECT g, tally(x) AS x FROM t GROUP BY g, part ORDER BY random(); ANALYZE parts");
        const std::string rows = " FROM (SELECT g, x::" + widened + " FROM t) AS t GROUP BY g";
        for (const std::string& settings :
             {kSerial, kSerial + kWithoutNode + "SET work_mem = '64kB'", kParallel}) {
            db.run("RESET ALL;" + settings);
            expect_true(
                "SELECT bool_and(a IS NOT DISTINCT FROM b) FROM (SELECT g, " + statistics +
                " FROM parts GROUP BY g) AS a(g, c1, c2, c3, c4, c5, c6, c7, c8, c9) JOIN (SELECT g, " +
                statistics + rows + ") AS b(g, c1, c2, c3, c4, c5, c6, c7, c8, c9) USING (g)");
        }
        db.run("RESET ALL");
        expect_same_rows(
            "SELECT g, tally_quantile_disc(tally(x), 0.28) = percentile_disc(0.28) WITHIN GROUP (ORDER BY x),"
            " tally_quantile_cont(tally(x), ARRAY[0, 0.7]) = quantile_cont(x, ARRAY[0, 0.7]) FROM t WHERE x IS NOT NULL GROUP BY g",
            "SELECT g, true, true FROM t WHERE x IS NOT NULL GROUP BY g");
    });
}

TEST_F(Tallies, AddAndSubtract) {
    for_each_type([&](const std::string&) {
        db.run(
            "DROP TABLE IF EXISTS parts; CREATE TABLE parts AS SELECT part, tally(x) AS x FROM t GROUP BY part ORDER BY random()");
        // As text, so the same one of equal values must stand for them.
        expect_same_rows("SELECT tally(x) FROM parts", "SELECT tally(x) FROM t");
        expect_same_rows(
            "SELECT a.x + b.x FROM parts AS a, parts AS b WHERE (a.part, b.part) = (3, 8)",
            "SELECT tally(x) FROM t WHERE part IN (3, 8)");
        expect_true(
            "SELECT bool_and((a.x + b.x) - b.x = a.x AND a.x + b.x <> a.x) FROM parts AS a JOIN parts AS b ON b.part = a.part + 1");
        expect_true(
            "SELECT tally_count(tally(x), (SELECT min(x) FROM t WHERE i = 9)) = count(*) FILTER (WHERE x <= (SELECT min(x) FROM t WHERE i = 9))"
            " AND tally_count(tally(x)) = count(x) FROM t");
    });
}

TEST_F(Tallies, MergeUnderEveryPlanAndInFrames) {
    create_table("format('{%s=>%s,7=>1}', r % 5000, 1 + q % 3)::tally_bigint AS x");
    compute("tally(x) AS merged, quantile_cont(x, 0.9) AS p90, mad(x) AS spread");
    check_frames("tally(x)");
    check_frames("median(x)");
}

TEST_F(Tallies, RollUpInMemoryIfTheirValuesRepeat) {
    for (const std::string value :
         {"i", "i / 7.0::float8", "round(i / 7.0, 3)", "i * interval '1 s'"}) {
        db.run(
            "RESET ALL; DROP TABLE IF EXISTS days; CREATE TABLE days AS SELECT d, tally(" + value +
            ") AS x FROM generate_series(1, 1000) AS d, generate_series(1, 500) AS i GROUP BY d");
        db.run("SET temp_file_limit = 0;" + kSerial);
        for (const std::string rest :
             {" FROM days", " FROM days GROUP BY d % 4", " OVER () FROM days"}) {
            EXPECT_EQ(db.value("SELECT median(x)" + rest),
                      db.value("SELECT median(" + value + ") FROM generate_series(1, 500) AS i"));
        }
    }
}

TEST_F(Tallies, SlideThroughFrames) {
    const std::vector<std::string> calls = {"quantile_disc(x, ARRAY[0, 0.3, 1])",
                                            "median(x)",
                                            "multiselect(x, -2)",
                                            "quantile_cont(x, 0.9, 'hazen')",
                                            "mad(x)",
                                            "trimmed_mean(x, 0.1, 0.8)",
                                            "tally(x)"};
    for_each_type([&](const std::string& type) {
        if (type == "interval") db.run("UPDATE t SET x = justify_interval(x)");
        // With runs of NULLs and of empty tallies.
        db.run(R"(
            ALTER TABLE t RENAME TO raw;
            CREATE TABLE t AS
            SELECT part + 1 AS i, CASE WHEN part BETWEEN 20 AND 30 THEN NULL WHEN part BETWEEN 28 AND 42 THEN '{}' ELSE tally(x) END AS x
            FROM raw WHERE i % 5 = 0 GROUP BY part;
            DROP TABLE raw)");
        for (const std::string& call : calls) check_frames(call);
    });
    // As text: the one of equal values that stands for them must be in the frame.
    EXPECT_EQ(
        db.lines(
            "SELECT tally(x::tally_numeric) OVER (ORDER BY i ROWS 1 PRECEDING)"
            " FROM unnest('{\"{1.00=>1}\",\"{1=>1}\",\"{1.0=>1}\",\"{1=>1}\"}'::text[]) WITH ORDINALITY AS u(x, i)"),
        "{1.00=>1}\n{1.00=>2}\n{1.0=>2}\n{1.0=>2}\n");
}

// A selection logs a line, and an index needs none.
TEST_F(Tallies, AreSelectedFromOnlyAtTheStartOfAWindow) {
    db.run(
        "CREATE TABLE days AS SELECT d, tally(i + d) AS x FROM generate_series(1, 300) AS d, generate_series(1, 200) AS i GROUP BY d");
    for (const std::string frame : {"UNBOUNDED PRECEDING", "100 PRECEDING", "3 PRECEDING"}) {
        const size_t count =
            selections_of("SELECT median(x) OVER (ORDER BY d ROWS " + frame + ") FROM days").size();
        EXPECT_TRUE(count > 0 && count < 12) << count;
    }
    db.run("SET multiselect.window_mem = '64kB'");
    // A few large ones need no index.
    EXPECT_EQ(
        db.lines(
            "SELECT tally_count(tally(x) OVER (ORDER BY d)) FROM (SELECT i % 2 AS d, tally(i) AS x"
            " FROM generate_series(1, 40000) AS i GROUP BY 1) AS s"),
        "20000\n40000\n");
    EXPECT_EQ(
        db.attempt(
              "SELECT median(x) OVER (ORDER BY d ROWS 200 PRECEDING) FROM (SELECT d, tally(d * 1000 + i) AS x"
              " FROM generate_series(1, 300) AS d, generate_series(1, 200) AS i GROUP BY d) AS s")
            .sqlstate,
        "54000");
}

TEST_F(Tallies, CountsPastBigintAreAnErrorInAnyFrame) {
    const std::string from =
        " FROM (SELECT i, '{1=>99999999999999999}'::tally_bigint AS x FROM generate_series(1, 100) AS i) AS s";
    for (const std::string call : {"median(x)", "tally(x)"}) {
        for (const std::string over :
             {"", " OVER (ORDER BY i)", " OVER (ORDER BY i ROWS 95 PRECEDING)"})
            EXPECT_EQ(db.attempt("SELECT " + call + over + from).sqlstate, "22003") << call << over;
        EXPECT_EQ(
            db.attempt("SELECT " + call + " OVER (ORDER BY i ROWS 91 PRECEDING)" + from).sqlstate,
            "");
    }
}

TEST_F(Tallies, SurviveTextBinaryAndDumps) {
    for_each_type([&](const std::string& type) {
        db.run(with(
            "CREATE TABLE kept_# AS SELECT tally(x) AS x FROM t GROUP BY g; CREATE TABLE copy (LIKE kept_#)",
            "#", type));
        const std::string file = std::string(std::getenv("PGHOST")) + "/tallies";
        for (const std::string format : {"binary", "csv"}) {
            for (const std::string style : {"sql_standard", "iso_8601"}) {
                db.run(
                    "TRUNCATE copy; SET extra_float_digits = -5; SET IntervalStyle = postgres_verbose;"
                    "COPY kept_" +
                    type + " TO '" + file + "' (FORMAT " + format + "); SET IntervalStyle = " +
                    style + "; COPY copy FROM '" + file + "' (FORMAT " + format + "); RESET ALL");
                expect_same_rows("SELECT md5(record_send(copy)) FROM copy",
                                 "SELECT md5(record_send(kept)) FROM kept_" + type + " AS kept");
            }
        }
        db.run("DROP TABLE copy");
    });
    Connection restored(restored_from_dump());
    for (const auto& [type, value] : kTalliedTypes) {
        EXPECT_EQ(restored.run("TABLE kept_" + type), db.run("TABLE kept_" + type));
    }
}

// A file for binary COPY with the one value `bytes`.
const std::string kReceive = R"(
    CREATE FUNCTION receive(bytes bytea, file text) RETURNS void LANGUAGE plpgsql AS $$
    DECLARE
        object oid = lo_from_bytea(0, '\x5047434f50590aff0d0a0000000000000000000001'::bytea || int4send(length(bytes)) || bytes || '\xffff'::bytea);
    BEGIN
        PERFORM lo_export(object, file), lo_unlink(object);
        EXECUTE format('COPY received FROM %L (FORMAT binary)', file);
    END $$)";

TEST_F(Tallies, DamagedBytesAreRefusedOrMakeASoundTally) {
    db.run(kReceive);
    const std::string file = std::string(std::getenv("PGHOST")) + "/tally";
    for (const auto& [type, text] : {std::pair{"tally_bigint", "{-4=>120,0=>98,61=>3}"},
                                     {"tally_float8", "{-1=>2,0=>1,NaN=>3}"},
                                     {"tally_numeric", "{1.5=>2,2=>1,1e40=>3,NaN=>1}"},
                                     {"tally_interval", "{1 day=>2,1 mon=>1}"}}) {
        db.run(with("DROP TABLE IF EXISTS received; CREATE TABLE received (x #)", "#", type));
        const std::string sent = with(with("#_send('@')", "#", type), "@", text);
        int refused = 0;
        const int bits = std::stoi(db.value("SELECT bit_length(" + sent + ")"));
        for (int bit = 0; bit < bits; ++bit) {
            const Result result = db.attempt(
                with("SELECT receive(set_bit(#, $1::int, 1 - get_bit(#, $1::int)), $2)", "#", sent),
                {std::to_string(bit), file});
            refused += !result.sqlstate.empty();
            EXPECT_TRUE(result.sqlstate.empty() || result.sqlstate == "22P03") << result.message;
        }
        EXPECT_GT(refused, 16);
        // Text input sorts and merges, so it would change a tally that was out of order.
        db.run("SELECT receive(" + sent + ", $1)", {file});
        expect_true(
            with("SELECT bool_and(#_send(x::text::#) = #_send(x)) FROM received", "#", type));
    }
}

TEST_F(Tallies, RandomFloatsTakeAtMostEightBytesEach) {
    expect_true(
        "SELECT bool_and(size <= 8 * n) FROM (SELECT n, length(tally_float8_send(tally(exp(10 * random())))) AS size"
        " FROM unnest('{100,10000}'::int[]) AS n, generate_series(1, n) GROUP BY n) AS s");
}

TEST_F(Tallies, LeaveNoCopiesOfCompressedValues) {
    // Each takes 10 kB once it is expanded.
    db.run(
        "CREATE TABLE t AS SELECT repeat('1', 20000)::numeric + i % 10 AS x FROM generate_series(1, 8000) AS i");
    db.reconnect();
    db.run("SET work_mem = '64MB';" + kSerial);
    const long before = process_status(db.pid(), "VmHWM");
    EXPECT_EQ(
        db.run(
            "SELECT tally_count(tally(x)), trimmed_mean(x, 0, 1) - min(x) BETWEEN 4 AND 5 FROM t")
            [0],
        (Row{"8000", "t"}));
    expect_growth_below("VmHWM", before, 40 * 1024);
}

TEST_F(Tallies, OnePastAGigabyteIsAnError) {
    if (!is_long_run()) GTEST_SKIP() << "part of make test-long";
    db.run("SET work_mem = '1GB'");
    const Result result = db.attempt(
        "SELECT tally(repeat('1', 100000)::numeric + i) IS NULL FROM generate_series(1, 22000) AS i");
    EXPECT_EQ(result.sqlstate, "54000");
    EXPECT_EQ(result.hint, "Round the values, or group more finely.");
}

}  // namespace
}  // namespace support
