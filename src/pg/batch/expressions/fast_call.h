// FastCall is the step that Compiler makes for a call of a function that has a fast form: a C++
// function that computes the same result for one row (forms/form.h). The form may decline a row,
// and FastCall then calls the server's function for that row.
#pragma once

#include "pg/batch/expressions/forms/form.h"
#include "pg/batch/expressions/server_steps.h"

namespace multiselect {

class FastCall final : public Call, private FormCall {
  public:
    // Returns false if an argument that the form needs to be constant is not, or if those arguments
    // are all literals and the form does not support their values. Other constants, such as Params,
    // can be checked only at run time.
    static bool is_possible(const Form& form, const FunctionUse& use);

    FastCall(Program& program, const FunctionUse& use, const Form& form);

    size_t row_bytes() const override {
        return Column::kRowBytes + (form_.uses_cells ? sizeof(Cell) : 0);
    }
    void attach(RowMemory& memory) override;
    void run(Rows rows) override;

  private:
    // A cached result of the server's function, valid for all rows to which the form gives this
    // identity (SameFor in forms/form.h). An identity stands for a day or an hour, for example.
    struct Answer {
        int64 identity = PG_INT64_MIN;
        NullableDatum result{};
    };

    bool ask_server(Row row) override;
    bool share(Row row, SameFor same) override;
    Answer& cache_entry_for(int64 number);

    const Form& form_;
    uint64 prepared_scan_ = 0;
    bool is_prepared_ = false;   // false if the form does not support this scan's constants
    std::span<Answer> answers_;  // a direct-mapped cache, in the Program's AnswerMemory
    uint64 answers_generation_ = 0;
    size_t misses_ = 0;
};

}  // namespace multiselect
