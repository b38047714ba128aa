// The fixture of the tallies' tests.
#pragma once

#include "server/aggregates/every_plan_test.h"

namespace support {

// Each type, as an expression of the random integers r and q. Some values are equal but look
// different.
inline const std::vector<std::pair<std::string, std::string>> kTalliedTypes = {
    {"smallint", "nullif(r % 700 - 300, 5)"},
    {"bigint", "(r - 500000) * 18000000000000 / (1 + q % 3 * 1e6)"},
    {"real", "(r % 300) / 7.0"},
    {"float8",
     "CASE WHEN q % 50 = 0 THEN ('{-0,0,NaN,Infinity,-Infinity,5e-324}'::float8[])[1 + r % 6] ELSE (r - 5e5) / 7 END"},
    {"numeric",
     "CASE WHEN q % 50 = 0 THEN 1e40 * r WHEN q % 50 = 1 THEN r / 1e40 ELSE round((r % 900 - 400) / 8.0, q % 5) END"},
    {"interval",
     "make_interval(r % 3 - 1, days => q % 40 - 9, hours => 24 * (r % 4), secs => r % 5 / 8.0)"}};

class Tallies : public EveryPlanTest {
  protected:
    template <class Check>
    void for_each_type(const Check& check) {
        for (const auto& [type, value] : kTalliedTypes) {
            SCOPED_TRACE(type);
            create_table("(" + value + ")::" + type + " AS x, q % 4 AS n, q % 97 AS part");
            check(type);
        }
    }

    void expect_true(const std::string& query) { EXPECT_EQ(db.value(query), "t") << query; }
};

}  // namespace support
