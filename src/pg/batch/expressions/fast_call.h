// A call of a function that has a fast form. The server's function gets the rows that it declines.
#pragma once

#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/server_steps.h"

namespace multiselect {

class FastCall final : public Call, private FormCall {
  public:
    // False if the form needs constants that it does not get, or is known not to serve them.
    static bool is_possible(const Form& form, const FunctionUse& use);

    FastCall(Program& program, const FunctionUse& use, const Form& form);

    size_t row_bytes() const override {
        return Column::kRowBytes + (form_.uses_cells ? sizeof(Cell) : 0);
    }
    void attach(RowMemory& memory) override;
    void run(Rows rows) override;

  private:
    // What the server has answered for rows that share their result.
    struct Answer {
        int64 identity = PG_INT64_MIN;
        NullableDatum result{};
    };

    bool ask_server(Row row) override;
    bool share(Row row, SameFor same) override;
    Answer& place_for(int64 number);

    const Form& form_;
    uint64 prepared_scan_ = 0;
    bool is_prepared_ = false;
    std::span<Answer> answers_;
    uint64 answers_generation_ = 0;
    size_t misses_ = 0;
};

}  // namespace multiselect
