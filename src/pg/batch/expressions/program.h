// A Program evaluates a plan node's expressions for a whole batch of rows. It is a list of steps. A
// typical step computes one subexpression, as a column, for the rows of a selection, which is a
// list of row numbers. Compiler (compiler.h) adds the steps. Projection runs a Program for a node's
// qual and target list, and Aggregation runs one for the aggregates' arguments and FILTER clauses.
//
// A slice is the part of a batch that goes through the steps at once. Usually it is the whole
// batch, but a slice's memory is limited in two ways:
// - The steps' columns share a fixed amount, so a Program with very many steps takes fewer rows.
// - The computed pass-by-reference values share another. A step that finds this memory full
//   postpones its remaining rows: the slice ends before them, and the next slice starts with them.
#pragma once

#include "pg/batch/expressions/evaluator.h"

namespace multiselect {

// The rows of the current slice for which a step runs: either all of them, or the rows of a parent
// selection that passed a condition. The selections of a Program thus form a tree.
class Selection {
  public:
    Rows rows;  // empty unless a step has called Program::select in this slice

    Selection() = default;
    explicit Selection(const Selection* parent);

    const Selection* parent() const { return parent_; }
    // Returns true if this selection is `other` or a descendant of `other`. A WHERE clause makes a
    // chain of as many selections as it has conditions, so we take logarithmic time, not linear.
    bool is_within(const Selection& other) const;

  private:
    friend class Program;

    const Selection* parent_ = nullptr;
    // Lets is_within skip many levels at once. The distances are those of a skew binary list.
    const Selection* ancestor_ = this;
    int depth_ = 0;
    // The next entry of the list that starts at Program::last_selected_.
    Selection* selected_before_ = nullptr;
};

// One operation of a Program, such as a function call, applied to many rows.
class Step {
  public:
    // Only the rows of the selection for which the step was scheduled have valid entries.
    Column result;
    // True if `result` may contain unpacked values (forms/unpacked_values.h), which the server
    // cannot read.
    bool may_be_unpacked = false;
    // True if this step is a Constant (server_steps.h).
    bool is_constant = false;
    // True if the server computes this step, or one that it depends on, row by row.
    bool is_slow = false;

    // Does the step's work for `rows`, which is never empty.
    virtual void run(Rows rows) = 0;

    // `attach` takes the step's per-row arrays from `memory`, and `row_bytes` returns their size
    // for one row. `attach` is called before the first `run`, and again if ScanMemory has freed the
    // arrays at the end of a scan.
    virtual size_t row_bytes() const { return Column::kRowBytes; }
    virtual void attach(RowMemory& memory) { result = memory.take_column(); }

  protected:
    ~Step() = default;
};

// Memory for shared answers: results of a server function that are valid for many rows, and that
// FastCall therefore caches across slices. All answers are discarded together.
class AnswerMemory {
  public:
    explicit AnswerMemory(const ScanMemory& memory) : memory_(memory) {}

    MemoryContext context();
    // The generation changes whenever the answers are discarded.
    uint64 generation() const { return generation_; }
    // Discards the answers if they take too much memory or come from an earlier scan. Call this
    // only between slices, because the steps' results may point to the answers.
    void forget_if_large_or_old();

  private:
    const ScanMemory& memory_;
    OnDemand<MemoryContext> context_;
    uint64 generation_ = 1;
    std::optional<uint64> used_in_scan_;
};

class Program {
  public:
    // The expressions belong to `node`, and their Vars refer to the columns of `input`. The parts
    // that are left to the server's interpreter are evaluated in `context`.
    Program(PlanState* node, ExprContext* context, TupleDesc input);

    Evaluator& evaluator() { return evaluator_; }
    ScanMemory& memory() { return evaluator_.memory(); }

    AnswerMemory& answer_memory() { return answer_memory_; }

    // --- Building, when the executor starts

    // Returns the root selection, which has all rows of the slice.
    const Selection& all() const { return all_; }
    static Selection& add_selection(const Selection& parent) {
        return *make<Selection>(CurrentMemoryContext, &parent);
    }
    // Returns the step whose result is the input column with this attribute number.
    Step& input(int number);

    // Creates a step that runs for the rows of `selection`, after all steps scheduled so far.
    template <class Kind, class... Arguments>
    Kind& add(const Selection& selection, Arguments&&... arguments) {
        Kind& step = add_unscheduled<Kind>(std::forward<Arguments>(arguments)...);
        schedule(step, selection);
        return step;
    }
    // Creates a step that gets its per-row memory, but does not run unless it is passed to
    // `schedule`.
    template <class Kind, class... Arguments>
    Kind& add_unscheduled(Arguments&&... arguments) {
        Kind* step = make<Kind>(CurrentMemoryContext, std::forward<Arguments>(arguments)...);
        steps_ = lappend(steps_, static_cast<Step*>(step));
        row_bytes_ += step->row_bytes();
        return *step;
    }
    void schedule(Step& step, const Selection& selection);

    // Postponed rows go through the earlier steps a second time, which must not happen to a
    // volatile function. So if a step that may postpone rows is added after a volatile one, every
    // slice has just one row. A slice's first row is never postponed.
    void note_volatile_step() { has_volatile_step_ = true; }
    void note_step_that_may_postpone() { row_at_a_time_ = row_at_a_time_ || has_volatile_step_; }

    // --- Running

    void start(const Batch& batch) { pending_ = batch; }
    bool has_pending_rows() const { return !pending_.rows.empty(); }
    // Runs all steps for the next slice, which has at least one of the pending rows. The steps'
    // results stay valid until the next call.
    void run_slice(size_t most_rows = kBatchRows);

    // Row r of the slice is row slice_start() + r of the batch.
    size_t slice_start() const { return slice_start_; }
    const Column* input_columns() const { return input_columns_; }

    // Sets the rows of `selection`. The step that owns it may call this at most once per slice.
    void select(Selection& selection, Rows rows) {
        selection.rows = rows;
        selection.selected_before_ = std::exchange(last_selected_, &selection);
    }

    // A step calls this before it allocates the result for `row` in memory().values_context(). If
    // that context is full and `row` is not the slice's first, we end the slice before `row` and
    // return true. The step must then skip `row` and all later rows.
    bool must_postpone(Row row) { return unlikely(memory().is_full()) && end_slice_before(row); }

  private:
    // A scheduled run of a step.
    struct Entry {
        Step* step;
        const Selection* selection;
        // The index of the first later entry whose selection is not within `selection`. If
        // `selection` is empty, run_slice jumps there, so a CASE arm that no row reaches costs
        // nothing.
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
    // The head of a list of the selections that `select` has set in this slice.
    Selection* last_selected_ = nullptr;
    List* inputs_ = NIL;
    Input** inputs_by_number_ = nullptr;
    List* steps_ = NIL;
    List* entries_ = NIL;
    List* open_entries_ = NIL;  // the entries whose skip_to is not known yet
    size_t row_bytes_ = sizeof(Row);
    bool has_volatile_step_ = false;
    bool row_at_a_time_ = false;

    OnDemand<Row*> shifted_rows_;
    OnDemand<Column*> shifted_columns_;
    size_t capacity_ = 0;  // how many rows the steps' columns have room for
    // The limit on the next slice's rows. It drops when rows are postponed, and doubles after a
    // slice whose values took little memory.
    size_t max_slice_rows_ = kBatchRows;
    Batch pending_;
    size_t slice_start_ = 0;
    const Column* input_columns_ = nullptr;
};

}  // namespace multiselect
