// Generated percentile queries must give the same with multiselect.accelerate on and off, and with
// the batch node on and off.
#include "server/generators/generated_tables.h"
#include "server/generators/script_generator.h"

namespace support {
namespace {

// Without kSerial, the cost of a disabled kind of node would make other plans parallel too.
std::string full_settings(const Script& script) {
    return script.settings + (script.is_parallel ? kParallel : kSerial) +
           (script.is_compiled ? "SET jit = on; SET jit_above_cost = 0;" : "");
}

std::string describe(int seed, const Script& script) {
    std::string text = "seed " + std::to_string(seed) + ": " + full_settings(script) + "\n" +
                       script.opening + ";\n";
    for (const Step& step : script.steps) {
        for (const std::string& statement : step) text += statement + "; ";
    }
    return text;
}

class GeneratedQueries : public ServerTest {
  protected:
    // The first error, or else the rows of all statements.
    static Result run(Connection& session, const Step& step, bool is_ordered) {
        Result all;
        for (const std::string& statement : step) {
            Result piece = session.attempt(statement);
            if (!piece.sqlstate.empty()) return piece;
            if (piece.column_names.empty()) continue;
            piece.rows.insert(piece.rows.begin(), all.rows.begin(), all.rows.end());
            all = std::move(piece);
        }
        if (!is_ordered) std::sort(all.rows.begin(), all.rows.end());
        return all;
    }

    // A result for the opening and for each step. Leaves the script open.
    static std::vector<Result> run(Connection& session, const Script& script,
                                   const std::string& before) {
        std::vector<Result> results = {session.attempt(before + script.opening)};
        for (const Step& step : script.steps)
            results.push_back(run(session, step, script.query.is_ordered));
        return results;
    }

    static void assert_same(const std::vector<Result>& on, const std::vector<Result>& off) {
        for (size_t i = 0; i < off.size(); ++i) {
            SCOPED_TRACE("step " + std::to_string(i));
            ASSERT_EQ(on[i].sqlstate, off[i].sqlstate) << on[i].message << off[i].message;
            ASSERT_EQ(on[i].message, off[i].message);
            ASSERT_EQ(on[i].column_names, off[i].column_names);
            ASSERT_EQ(on[i].column_types, off[i].column_types);
            ASSERT_EQ(on[i].rows, off[i].rows);
        }
    }

    bool has_oracle(const std::string& script) const {
        const bool sorts_again = contains(script, "CUBE") || contains(script, "GROUPING SETS");
        if (keeps_stale_subqueries_ && sorts_again && contains(script, "FROM lookup")) return false;
        if (needs_missing_icu(script)) return false;
        return has_xml_ || !contains(script, "xmlagg");
    }

    void check(int seed) {
        const Script script = ScriptGenerator::generate(seed);
        if (!has_oracle(describe(seed, script))) return;
        SCOPED_TRACE(describe(seed, script));
        // Each worker loads the libraries that its leader has, and LLVM is slow to load.
        Connection& session = script.is_compiled ? compiling_ : db;
        const std::vector<Result> off = run(session, script,
                                            "RESET ALL; SET multiselect.accelerate = off;" +
                                                kWithoutNode + kSerial + script.settings);
        ASSERT_TRUE(script.query.may_fail || !fails(off))
            << off.front().message << off.back().message;
        failing_ += fails(off);

        // A long run spends its time on the node, where the kind of expression matters.
        const bool is_thorough = !is_long_run() || seed / 2 % 8 == 0;
        for (const std::string batch : {"off", "on"}) {
            if (batch == "off" && !is_thorough) continue;
            SCOPED_TRACE("batch " + batch);
            const std::string before =
                concat({script.closing, "; RESET ALL;", full_settings(script),
                        "SET multiselect.accelerate = on; SET multiselect.batch = ", batch, ";"});
            ASSERT_NO_FATAL_FAILURE(assert_same(run(session, script, before), off));
        }
        if (is_thorough) check_plan(session, script);
        session.run(script.closing);
    }

    static bool fails(const std::vector<Result>& results) {
        return std::any_of(results.begin(), results.end(),
                           [](const Result& result) { return !result.sqlstate.empty(); });
    }

    void check_plan(Connection& session, const Script& script) {
        std::string plan;
        for (const Row& line : session.attempt(script.explain).rows) plan += line[0];
        EXPECT_FALSE(contains(plan, "(ORDER BY )")) << plan;
        ++explained_;
        rewritten_ +=
            contains(plan, "multiselect_percentile") || contains(plan, "multiselect_mode");
        batched_ += contains(plan, kBatchNode);
    }

    // In halves, so that two shards can share a long run.
    void check_every_other_seed(int first) {
        for (const std::string& step : {kGeneratedTables, std::string("VACUUM"), kRecentChanges})
            db.run(step);
        const int count = by_effort(500, 1500, 100'000) / 2;
        for (int i = 0; i < count; ++i) ASSERT_NO_FATAL_FAILURE(check(first + 2 * i));
        std::printf("%d queries: %.1f%% rewritten, %.1f%% batched, %.1f%% raise an error\n", count,
                    100.0 * rewritten_ / explained_, 100.0 * batched_ / explained_,
                    100.0 * failing_ / count);
        EXPECT_GT(rewritten_, 0.8 * explained_);
        EXPECT_GT(batched_, 0.5 * explained_);
        EXPECT_LT(failing_, 0.2 * count);
    }

  private:
    Connection compiling_{database};
    // A server that was built from source may lack it.
    const bool has_xml_ = db.attempt("SELECT xmlelement(NAME e)").sqlstate.empty();
    // For all sort orders of grouping sets but the first, older minor versions such as 18.3 do not
    // rebuild a hashed subquery when its parameter changes.
    const bool keeps_stale_subqueries_ = db.value(R"(
        SET LOCAL enable_hashagg = off;
        SELECT sum(n) FROM generate_series(1, 2) AS o, LATERAL (
            SELECT sum((g IN (SELECT x FROM generate_series(1, 2) AS x WHERE x = o))::int) AS n
            FROM generate_series(1, 1) AS g, generate_series(1, 9) AS p GROUP BY GROUPING SETS (g, p)) AS s)") !=
                                         "18";
    int explained_ = 0;
    int rewritten_ = 0;
    int batched_ = 0;
    int failing_ = 0;
};

TEST_F(GeneratedQueries, OfEvenSeedsGiveTheSameWithAndWithoutAccelerationAndTheNode) {
    check_every_other_seed(0);
}

TEST_F(GeneratedQueries, OfOddSeedsGiveTheSameWithAndWithoutAccelerationAndTheNode) {
    check_every_other_seed(1);
}

}  // namespace
}  // namespace support
