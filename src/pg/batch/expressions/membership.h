// Membership is the step that Compiler makes for x IN (...) and x NOT IN (...), that is, for = ANY
// and <> ALL over a constant array. It sorts the array's elements once, and finds each row's value
// by binary search. The server's interpreter tests the values that we cannot read, such as a
// compressed text, and tests all rows if we cannot read the array.
#pragma once

#include "pg/batch/expressions/server_steps.h"

namespace multiselect {

class Membership final : public RowByRow {
  public:
    // Returns true if `test` is = ANY or <> ALL with a built-in operator, for types and a collation
    // whose equality we can reproduce.
    static bool is_possible(const ScalarArrayOpExpr* test);

    Membership(Program& program, ScalarArrayOpExpr* test, const Step& value, const Constant& array);

    void run(Rows rows) override;

    // The search key of a value. Equal values have the same `word`. For text and uuid, `word` is
    // only a hash, so `bytes` has to match too.
    struct Member {
        uint64 word;
        std::string_view bytes = {};
    };

  private:
    bool read_members();
    bool has(Member value) const;

    void ask_server(Rows rows);

    RowExpression servers_test_;
    const Step& value_;
    const Constant& array_;
    Oid value_type_ = InvalidOid;
    Oid member_type_ = InvalidOid;
    bool negated_;

    OnDemand<MemoryContext> context_;
    uint64 version_ = 0;  // the array_.version() from which the fields below were computed
    bool is_readable_ = false;
    bool has_null_ = false;
    std::span<Member> members_;  // sorted by `word`
};

}  // namespace multiselect
