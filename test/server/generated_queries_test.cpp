// Generated percentile queries must give the same with multiselect.accelerate on and off, and with
// the batch node on and off.
#include "server/generated_tables.h"
#include "server/script_generator.h"

namespace support {
namespace {

std::string describe(int seed, const Script& script) {
    std::string text =
        "seed " + std::to_string(seed) + ": " + script.settings + "\n" + script.opening + ";\n";
    for (const Step& step : script.steps) {
        for (const std::string& statement : step) text += statement + "; ";
    }
    return text;
}

class GeneratedQueries : public ServerTest {
  protected:
    // The first error, or else the rows of all statements.
    Result run(const Step& step, bool is_ordered) {
        Result all;
        for (const std::string& statement : step) {
            Result piece = db.attempt(statement);
            if (!piece.sqlstate.empty()) return piece;
            if (piece.column_names.empty()) continue;
            piece.rows.insert(piece.rows.begin(), all.rows.begin(), all.rows.end());
            all = std::move(piece);
        }
        if (!is_ordered) std::sort(all.rows.begin(), all.rows.end());
        return all;
    }

    // A result for the opening and for each step. Leaves the script open.
    std::vector<Result> run(const Script& script, const std::string& accelerate,
                            const std::string& batch) {
        db.run("SET multiselect.accelerate = " + accelerate + "; SET multiselect.batch = " + batch);
        std::vector<Result> results = {db.attempt(script.opening)};
        for (const Step& step : script.steps) results.push_back(run(step, script.query.is_ordered));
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

    void check(int seed) {
        const Script script = ScriptGenerator::generate(seed);
        SCOPED_TRACE(describe(seed, script));
        db.run("RESET ALL;" + script.settings);
        const std::vector<Result> off = run(script, "off", "off");
        for (const std::string batch : {"off", "on"}) {
            SCOPED_TRACE("batch " + batch);
            db.run(script.closing);
            ASSERT_NO_FATAL_FAILURE(assert_same(run(script, "on", batch), off));
        }

        failing_ += std::any_of(off.begin(), off.end(),
                                [](const Result& result) { return !result.sqlstate.empty(); });
        std::string plan;
        for (const Row& line : db.attempt(script.explain).rows) plan += line[0];
        db.run(script.closing);
        ASSERT_FALSE(contains(plan, "(ORDER BY )")) << plan;
        rewritten_ += contains(plan, "multiselect_percentile");
        batched_ += contains(plan, kBatchNode);
    }

    // In halves, so that two shards can share a long run.
    void check_every_other_seed(int first) {
        db.run(kGeneratedTables);
        const int count = by_effort(500, 1500, 100'000) / 2;
        for (int i = 0; i < count; ++i) ASSERT_NO_FATAL_FAILURE(check(first + 2 * i));
        std::printf("%d queries: %.1f%% rewritten, %.1f%% batched, %.1f%% raise an error\n", count,
                    100.0 * rewritten_ / count, 100.0 * batched_ / count, 100.0 * failing_ / count);
        EXPECT_GT(rewritten_, 0.8 * count);
        EXPECT_GT(batched_, 0.5 * count);
        EXPECT_LT(failing_, 0.2 * count);
    }

  private:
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
