// A plan node's expressions, as steps that each make one column for many rows.
//
// A batch is run in slices. Mostly one slice is all of it, but the memory for a slice is limited:
// both the columns of a program with very many steps, and the values that they point to.
#pragma once

#include "pg/batch/expressions/evaluator.h"

namespace multiselect {

// Rows of the running slice: all, or those that a condition has left of another selection.
class Selection {
  public:
    Rows rows;  // empty unless a step has called Program::select in this slice

    Selection() = default;
    explicit Selection(const Selection* parent);

    const Selection* parent() const { return parent_; }
    // Whether this is `other`, or has been narrowed down from it. Takes logarithmic time, as a
    // WHERE clause makes a chain of as many selections as it has conditions.
    bool is_within(const Selection& other) const;

  private:
    friend class Program;

    const Selection* parent_ = nullptr;
    const Selection* ancestor_ = this;  // for longer strides, as in a skew binary list
    int depth_ = 0;
    Selection* selected_before_ = nullptr;
};

class Step {
  public:
    // Has entries for the rows of the selection for which the step was added.
    Column result;
    // Whether its values may be held ones, which the server cannot read.
    bool may_be_unpacked = false;
    // Whether it is a Constant.
    bool is_constant = false;
    // Whether the server computes it, or something that it needs, row by row.
    bool is_slow = false;

    // There is at least one.
    virtual void run(Rows rows) = 0;

    // What `attach` takes for each row. It is called before the first run, and may be again.
    virtual size_t row_bytes() const { return Column::kRowBytes; }
    virtual void attach(RowMemory& memory) { result = memory.take_column(); }

  protected:
    ~Step() = default;
};

// For the server's answers that serve many rows. All are forgotten once they take much memory.
class AnswerMemory {
  public:
    explicit AnswerMemory(const ScanMemory& memory) : memory_(memory) {}

    MemoryContext context();
    // Changes when they are forgotten.
    uint64 generation() const { return generation_; }
    // Between two slices.
    void forget_if_large_or_old();

  private:
    const ScanMemory& memory_;
    OnDemand<MemoryContext> context_;
    uint64 generation_ = 1;
    std::optional<uint64> used_in_scan_;
};

class Program {
  public:
    // The expressions are `node`'s, and their columns those of `input`. The server's engine
    // evaluates its part of them in `context`.
    Program(PlanState* node, ExprContext* context, TupleDesc input);

    Evaluator& evaluator() { return evaluator_; }
    ScanMemory& memory() { return evaluator_.memory(); }

    AnswerMemory& answer_memory() { return answer_memory_; }

    // --- Building, when the executor starts

    const Selection& all() const { return all_; }
    static Selection& add_selection(const Selection& parent) {
        return *make<Selection>(CurrentMemoryContext, &parent);
    }
    // By attribute number.
    Step& input(int number);

    // It runs after all that were added before it.
    template <class Kind, class... Arguments>
    Kind& add(const Selection& selection, Arguments&&... arguments) {
        Kind& step = add_unscheduled<Kind>(std::forward<Arguments>(arguments)...);
        schedule(step, selection);
        return step;
    }
    // It gets its memory, but runs only if it is scheduled.
    template <class Kind, class... Arguments>
    Kind& add_unscheduled(Arguments&&... arguments) {
        Kind* step = make<Kind>(CurrentMemoryContext, std::forward<Arguments>(arguments)...);
        steps_ = lappend(steps_, static_cast<Step*>(step));
        row_bytes_ += step->row_bytes();
        return *step;
    }
    void schedule(Step& step, const Selection& selection);

    // Rows that a step puts off go through the earlier steps again, which a volatile function would
    // notice. These two tell the program of such steps as they are added.
    void note_volatile_step() { has_volatile_step_ = true; }
    void note_step_that_may_postpone() { row_at_a_time_ = row_at_a_time_ || has_volatile_step_; }

    // --- Running

    void start(const Batch& batch) { pending_ = batch; }
    bool has_pending_rows() const { return !pending_.rows.empty(); }
    // Runs all steps for at least one of the pending rows. The results last until the next call.
    void run_slice(size_t most_rows = kBatchRows);

    // Row 0 of the slice is this row of the batch.
    size_t slice_start() const { return slice_start_; }
    const Column* input_columns() const { return input_columns_; }

    // For the step that makes a selection, at most once in a slice.
    void select(Selection& selection, Rows rows) {
        selection.rows = rows;
        selection.selected_before_ = std::exchange(last_selected_, &selection);
    }

    // For a step that is about to make a value in memory().values_context(). If that is full, this
    // ends the slice before the row and returns true.
    bool must_postpone(Row row) { return unlikely(memory().is_full()) && end_slice_before(row); }

  private:
    struct Entry {
        Step* step;
        const Selection* selection;
        // The first later entry that is not within this one's selection. If that selection is
        // empty, the slice goes on there, so the arms of a CASE that no row reaches cost nothing.
        size_t skip_to = SIZE_MAX;
    };
    class Input;

    Row* attach_steps();
    void begin_slice(size_t most_rows);
    bool end_slice_before(Row row);

    Evaluator evaluator_;
    AnswerMemory answer_memory_{evaluator_.memory()};
    int column_count_;
    Selection all_;
    Selection* last_selected_ = nullptr;
    List* inputs_ = NIL;
    Input** inputs_by_number_ = nullptr;
    List* steps_ = NIL;
    List* entries_ = NIL;
    List* open_entries_ = NIL;  // whose skip_to is not known yet
    size_t row_bytes_ = sizeof(Row);
    bool has_volatile_step_ = false;
    bool row_at_a_time_ = false;

    OnDemand<Row*> shifted_rows_;
    OnDemand<Column*> shifted_columns_;
    size_t capacity_ = 0;
    size_t most_rows_ = kBatchRows;  // as far as the values of the last slices tell
    Batch pending_;
    size_t slice_start_ = 0;
    const Column* input_columns_ = nullptr;
};

}  // namespace multiselect
