// IN and NOT IN with a list of constants. The server's engine gets the rows that cannot be read.
#pragma once

#include "pg/batch/expressions/server_steps.h"

namespace multiselect {

class Membership final : public RowByRow {
  public:
    // Whether it tests equality, of a type that we can compare.
    static bool is_possible(const ScalarArrayOpExpr* test);

    Membership(Program& program, ScalarArrayOpExpr* test, const Step& value, const Constant& array);

    void run(Rows rows) override;

    // Equal values have the same. Those that a word cannot tell apart also have bytes.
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
    uint64 version_ = 0;  // of the array from which the rest was read
    bool is_readable_ = false;
    bool has_null_ = false;
    std::span<Member> members_;  // by their words
};

}  // namespace multiselect
