// The batch node checks the rights that the server's plan would, and reveals no more than it.
#include "server/batch/batch_test.h"

namespace support {
namespace {

class BatchRights : public BatchTest {
  protected:
    // The role goes with the transaction.
    BatchRights() { db.run("BEGIN; CREATE ROLE clerk"); }

    // The rows that the top node of the clerk's plan expects.
    std::string estimate(const std::string& query) {
        const std::string plan = db.value("ANALYZE pay; SET ROLE clerk; EXPLAIN " + query);
        db.run("RESET ROLE");
        EXPECT_TRUE(contains(plan, kBatchNode)) << plan;
        const size_t begin = plan.find("rows=");
        return plan.substr(begin, plan.find(' ', begin) - begin);
    }

    void expect_estimate_ignores_hidden_salary(const std::string& from) {
        const std::string query =
            "SELECT floor(salary / 1000), median(salary) FROM " + from + " GROUP BY 1";
        db.run("UPDATE pay SET salary = 987654 WHERE owner = 'boss'");
        const std::string before = estimate(query);
        db.run("UPDATE pay SET salary = 123456 WHERE owner = 'boss'");
        EXPECT_EQ(estimate(query), before) << from;
    }

    void fill_and_protect_pay() {
        db.run(R"(
            INSERT INTO pay SELECT 'clerk', 1000 + i / 1000.0 FROM generate_series(1, 1000) AS i;
            INSERT INTO pay VALUES ('boss', 0);
            ALTER TABLE pay ENABLE ROW LEVEL SECURITY;
            CREATE POLICY own ON pay USING (owner = current_user);
            CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM pay WHERE owner = current_user;
            CREATE VIEW invoked WITH (security_invoker) AS TABLE pay;
            GRANT SELECT ON barrier, invoked TO clerk;
            GRANT SELECT (owner, salary) ON pay TO clerk)");
    }

    void expect_estimates_ignore_hidden_salary() {
        fill_and_protect_pay();
        for (const std::string from :
             {"pay", "barrier", "invoked", "(TABLE pay OFFSET 0) AS s",
              "(SELECT salary FROM pay UNION ALL SELECT salary FROM pay) AS u"})
            expect_estimate_ignores_hidden_salary(from);
    }
};

TEST_F(BatchRights, AnEstimateDoesNotDependOnHiddenRows) {
    db.run("CREATE TABLE pay (owner name, salary numeric)");
    expect_estimates_ignore_hidden_salary();
}

TEST_F(BatchRights, AnEstimateDoesNotDependOnHiddenRowsOfPartitions) {
    db.run(R"(
        CREATE TABLE pay (owner name, salary numeric) PARTITION BY LIST (owner);
        CREATE TABLE nobody PARTITION OF pay FOR VALUES IN ('nobody');
        CREATE TABLE others PARTITION OF pay DEFAULT)");
    expect_estimates_ignore_hidden_salary();
}

TEST_F(BatchRights, ARightToOneColumnIsEnoughForAnEstimate) {
    db.run(R"(
        CREATE TABLE pay AS SELECT 'clerk' AS owner, 1000 + i / 10.0 AS salary FROM generate_series(1, 1000) AS i;
        GRANT SELECT (salary) ON pay TO clerk)");
    EXPECT_EQ(estimate("SELECT floor(salary / 10), median(salary) FROM pay GROUP BY 1"), "rows=11");
}

TEST_F(BatchRights, EqualityFunctionsNeedTheRightsThatTheServerAsksFor) {
    db.run(R"(
        CREATE TABLE t AS SELECT i AS x, 's' || i % 3 AS s FROM generate_series(1, 10) AS i;
        GRANT SELECT ON t TO clerk;
        REVOKE EXECUTE ON FUNCTION texteq FROM PUBLIC;
        SET ROLE clerk;
        SAVEPOINT start)");
    // The server checks the equality of several columns, but not that of one.
    for (const auto& [rest, sqlstate] :
         {std::pair{"string_agg(DISTINCT s, ',') FROM t", "42501"},
          {"string_agg(DISTINCT s, ',') FROM t GROUP BY x % 2", "42501"},
          {"count(DISTINCT s) FROM t", ""},
          {"count(*) FROM t GROUP BY s", "42501"},
          {"count(*) FROM t WHERE s IN ('a', 'b')", "42501"}}) {
        for (const std::string batch : {"off", "on"}) {
            EXPECT_EQ(db.attempt("SET multiselect.batch = " + batch + "; SELECT median(x), " + rest)
                          .sqlstate,
                      sqlstate)
                << rest << " with the node " << batch;
            db.run("ROLLBACK TO start");
        }
    }
}

}  // namespace
}  // namespace support
