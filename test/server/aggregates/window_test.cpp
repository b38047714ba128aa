// Window frames against the built-in applied to each frame's rows.
#include "server/server_test.h"

namespace support {
namespace {

class Windows : public ServerTest {};

std::string random_frame(Dice& dice) {
    const std::vector<std::string> offsets = {"0", "1", "2", "5", "20", "150"};
    const std::vector<std::string> bounds = {"UNBOUNDED PRECEDING", "# PRECEDING", "CURRENT ROW",
                                             "# FOLLOWING", "UNBOUNDED FOLLOWING"};
    const int start = dice.below(4);
    const int end = std::max(1, start + dice.below(5 - start));
    std::string frame = dice.pick({"", "PARTITION BY g "});
    const std::string mode = dice.pick({"ROWS", "RANGE", "GROUPS"});
    frame += "ORDER BY k" + dice.pick({"", " DESC"}) + (mode == "ROWS" ? ", i " : " ") + mode;
    frame += " BETWEEN " + with(bounds[start], "#", dice.pick(offsets));
    frame += " AND " + with(bounds[end], "#", dice.pick(offsets));
    return dice.one_in(3)
               ? frame + " EXCLUDE " + dice.pick({"CURRENT ROW", "GROUP", "TIES", "NO OTHERS"})
               : frame;
}

struct Call {
    std::string ours;
    std::string oracle;  // over the frame's values v
};

Call random_call(Dice& dice, const std::string& column) {
    const std::string fraction = dice.pick({"0.5", "0", "1", "0.95", "ARRAY[0.9, NULL, 0.1]"});
    const bool interpolates = column == "n" || column == "span";
    const int kind = dice.below(4);
    if (kind == 0) {
        return {"multiselect(x, -2)",
                "(array_agg(v ORDER BY v DESC) FILTER (WHERE v IS NOT NULL))[2]"};
    }
    if (kind == 1 && interpolates) {
        return {"quantile_cont(x, " + fraction + ")",
                "percentile_cont(" + fraction + ") WITHIN GROUP (ORDER BY v)"};
    }
    if (kind == 2 && (interpolates || column == "s")) {
        return {"median(x)", std::string(interpolates ? "percentile_cont" : "percentile_disc") +
                                 "(0.5) WITHIN GROUP (ORDER BY v)"};
    }
    return {"quantile_disc(x, " + fraction + ")",
            "percentile_disc(" + fraction + ") WITHIN GROUP (ORDER BY v)"};
}

TEST_F(Windows, EqualTheBuiltinOnRandomFrames) {
    Dice dice(1);
    const std::string collation = has_icu() ? "\"en-x-icu\"" : "\"C\"";
    for (int round = 0; round < by_effort(2, 6, 60); ++round) {
        const std::string distinct = dice.pick({"3", "40", "100000"});
        db.run(
            "DROP TABLE IF EXISTS t;"
            " CREATE TABLE t AS SELECT i, i % 7 / 5 AS g, (random() * 120)::int AS k, r AS n,"
            " CASE r % 9 WHEN 0 THEN 'NaN' WHEN 1 THEN '-inf' ELSE r / 3.0::float8 END AS f,"
            " round(r, i % 3) AS d, r * interval '1 hour' AS span,"
            " md5(r::text) COLLATE " +
            collation +
            " AS s, to_timestamp(r) AS at"
            " FROM (SELECT i, CASE WHEN random() > " +
            dice.pick({"0.1", "0.7"}) + " THEN (random() * " + distinct +
            ")::int END AS r FROM generate_series(1, 300) AS i) AS s");
        for (int i = 0; i < 70; ++i) {
            const std::string column = dice.pick({"n", "n", "f", "d", "span", "s", "at"});
            const Call call = random_call(dice, column);
            // A volatile argument or a subquery makes the executor restart for each row.
            const std::string value =
                dice.one_in(8) ? "CASE WHEN random() < 2 THEN " + column + " END" : column;
            const std::string over = dice.pick({"", "", " FILTER (WHERE i % 3 > 0)"}) + " OVER w";
            const std::string query =
                "SELECT count(*) FROM (SELECT " + with(call.ours, "(x", "(" + value) + over +
                " AS ours, array_agg(" + column + ")" + over + " AS frame FROM t WINDOW w AS (" +
                random_frame(dice) + ")) AS s WHERE ours IS NOT DISTINCT FROM (SELECT " +
                call.oracle + " FROM unnest(frame) AS v)";
            ASSERT_EQ(db.value(query), "300") << query;
        }
    }
}

TEST_F(Windows, ReturnAValueThatIsStillInTheFrame) {
    EXPECT_EQ(
        db.value(
            "SELECT count(*)"
            " FROM (SELECT quantile_disc(x, 0.5) OVER w AS m, array_agg(x::text) OVER w AS frame"
            " FROM (SELECT i, round(1, i * 7 % 40) AS x FROM generate_series(1, 500) AS i) AS t"
            " WINDOW w AS (ORDER BY i ROWS 3 PRECEDING)) AS s WHERE m::text = ANY (frame)"),
        "500");
}

TEST_F(Windows, SelectOnceForAWholePartitionAndSpill) {
    const std::string query =
        "SELECT DISTINCT median(i) OVER (PARTITION BY i % 2)"
        " FROM generate_series(1, 200000) AS i ORDER BY 1";
    db.run("SET work_mem = '64kB'; SET multiselect.window_mem = '64kB'");
    EXPECT_EQ(selections_of(query).size(), 2U);
    EXPECT_TRUE(spills(query));
    EXPECT_EQ(db.lines(query), "100000\n100001\n");
}

TEST_F(Windows, DoNotSelectAfreshForEachRow) {
    db.run("SET work_mem = '64kB'");
    // The median of i..j is (i + j) / 2. Frames this large have spilled before they are indexed.
    for (const std::string frame :
         {"UNBOUNDED PRECEDING AND CURRENT ROW", "UNBOUNDED PRECEDING AND 30000 FOLLOWING",
          "100 PRECEDING AND CURRENT ROW", "CURRENT ROW AND UNBOUNDED FOLLOWING"}) {
        for (const std::string type : {"int", "numeric"}) {
            const std::string query =
                "SELECT count(*) FROM (SELECT 2 * median(i::" + type +
                ") OVER w = first_value(i) OVER w + last_value(i) OVER w AS right"
                " FROM generate_series(1, 50000) AS i WINDOW w AS (ORDER BY i ROWS BETWEEN " +
                frame + ")) AS s WHERE s.right";
            EXPECT_EQ(db.value(query), "50000") << frame;
            EXPECT_LE(selections_of(query).size(), 20U) << frame;
        }
    }
}

TEST_F(Windows, StayWithinWindowMem) {
    db.run("SET multiselect.window_mem = '256kB'");
    const std::string query =
        "SELECT count(m) FROM (SELECT median(@) OVER (ORDER BY i ROWS # PRECEDING) AS m"
        " FROM generate_series(1, 100000) AS i) AS s";
    for (const std::string value : {"i", "md5(i::text)", "(hashint4(i) % 300)::numeric"}) {
        // Far more than the limit passes through this frame, so memory must be given back.
        EXPECT_EQ(db.value(with(with(query, "@", value), "#", "1000")), "100000");
        for (const std::string frame : {"50000", "UNBOUNDED"}) {
            const Result result = db.attempt(with(with(query, "@", value), "#", frame));
            EXPECT_EQ(result.sqlstate, "54000");
            EXPECT_TRUE(contains(result.hint, "multiselect.window_mem"));
        }
    }
    EXPECT_EQ(db.value("SELECT median(1)"), "1");
}

TEST_F(Windows, TakeARequestThatIsConstantWithinEachFrame) {
    const std::string query =
        "SELECT multiselect(i, i / 4 + 1) OVER (@ ORDER BY i ROWS 2 PRECEDING)"
        " FROM generate_series(1, 7) AS i";
    EXPECT_EQ(db.lines(with(query, "@", "PARTITION BY i / 4")), "1\n1\n1\nNULL\n5\n5\n6\n");
    EXPECT_EQ(db.attempt(with(query, "@", "")).sqlstate, "22023");
}

}  // namespace
}  // namespace support
