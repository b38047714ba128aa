// Random ways to run a generated query: settings, prepared statements and cursors.
#pragma once

#include "server/generators/query_generator.h"

namespace support {

// Statements whose rows together are determined, though each one's share may not be.
using Step = std::vector<std::string>;

struct Script {
    std::string settings;
    // The oracle runs without these, as starting either takes as long as dozens of queries.
    bool is_parallel = false;
    bool is_compiled = false;
    Query query;
    std::string opening;
    std::vector<Step> steps;
    std::string closing;  // also after an error
    std::string explain;  // between opening and closing
};

// The same seed gives the same script with any compiler.
class ScriptGenerator {
  public:
    static Script generate(unsigned seed) {
        ScriptGenerator generator(seed);
        return generator.dice_.one_in(8) ? generator.cursor() : generator.prepared();
    }

  private:
    explicit ScriptGenerator(unsigned seed) : dice_(seed) {}

    Script with_settings() {
        Script script;
        script.is_parallel = dice_.one_in(by_effort(25, 25, 250));
        script.is_compiled = dice_.one_in(by_effort(150, 150, 600));
        script.settings =
            concat({"SET work_mem = '", dice_.pick({"64kB", "4MB"}), "';", "SET TimeZone = '",
                    dice_.pick({"UTC", "Asia/Kathmandu", "America/St_Johns"}), "';",
                    dice_.pick({"", "", "", "", "", "SET enable_sort = off;",
                                "SET enable_hashagg = off;"}),
                    // Or the inner side of a nested loop would be scanned only once.
                    dice_.pick({"", "SET enable_material = off;"}),
                    dice_.pick({"", "", "", "SET enable_seqscan = off;",
                                "SET enable_seqscan = off; SET enable_indexscan = off;",
                                "SET enable_seqscan = off; SET enable_bitmapscan = off;"})});
        // The cost of a disabled kind of node makes the JIT optimize, which takes seconds.
        if (script.is_compiled && !dice_.one_in(10))
            script.settings += "SET jit_optimize_above_cost = -1; SET jit_inline_above_cost = -1;";
        return script;
    }

    Script prepared() {
        Script script = with_settings();
        script.query = QueryGenerator(dice_).query(true);
        script.opening = "PREPARE q(float8, int) AS " + script.query.text;
        script.steps = {{"EXECUTE q(0.3, 1)"}};
        if (dice_.one_in(2)) {
            script.settings += "SET plan_cache_mode = force_generic_plan;";
            if (contains(script.query.text, "$") && dice_.one_in(3)) {
                script.steps.push_back(
                    {dice_.pick({"EXECUTE q(0, 0)", "EXECUTE q(NULL, NULL)", "EXECUTE q(1, 3)"})});
                script.steps.push_back({"EXECUTE q(0.75, 2)"});
            }
        }
        script.closing = "DEALLOCATE ALL";
        script.explain = "EXPLAIN VERBOSE EXECUTE q(0.3, 1)";
        return script;
    }

    Script cursor() {
        Script script = with_settings();
        script.query = QueryGenerator(dice_).query(false);
        const bool scrolls = dice_.one_in(2);
        const bool is_held = dice_.one_in(4);
        const std::string text = with(with(script.query.text, "$1", "0.3::float8"), "$2", "1");
        const std::string declaration = concat({scrolls ? " SCROLL" : " NO SCROLL", " CURSOR",
                                                is_held ? " WITH HOLD" : "", " FOR ", text});
        script.opening = "BEGIN; DECLARE c" + declaration;
        if (scrolls && dice_.one_in(2))
            script.steps.push_back({"MOVE 2 IN c", "MOVE ABSOLUTE 0 IN c"});
        Step pieces = {"FETCH 1 FROM c", "FETCH " + dice_.pick({"1", "3", "40"}) + " FROM c"};
        if (is_held) pieces.emplace_back("COMMIT; BEGIN");
        if (!script.query.is_ordered || dice_.one_in(2)) pieces.emplace_back("FETCH ALL FROM c");
        script.steps.push_back(pieces);
        if (scrolls) scroll(script);
        script.closing = "ROLLBACK; CLOSE ALL";
        script.explain = "EXPLAIN VERBOSE DECLARE e" + declaration;
        return script;
    }

    void scroll(Script& script) {
        for (int more = script.query.is_ordered ? 3 : 0; more > 0; --more) {
            script.steps.push_back(
                {"FETCH " +
                 dice_.pick({"PRIOR", "BACKWARD 2", "FIRST", "LAST", "ABSOLUTE 3", "2"}) +
                 " FROM c"});
        }
        script.steps.push_back(dice_.one_in(2) ? Step{"MOVE ALL IN c", "FETCH BACKWARD ALL FROM c"}
                                               : Step{"MOVE ABSOLUTE 0 IN c", "FETCH ALL FROM c"});
    }

    Dice dice_;
};

}  // namespace support
