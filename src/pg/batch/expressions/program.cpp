#include "pg/batch/expressions/program.h"

#include "pg/batch/prefetch_queue.h"

namespace multiselect {
namespace {

Rows rows_before(Rows rows, size_t end) {
    return {rows.begin(),
            std::ranges::lower_bound(rows, end, {}, [](Row row) { return size_t{row}; })};
}

}  // namespace

Selection::Selection(const Selection* parent)
    : parent_(parent), ancestor_(parent), depth_(parent->depth_ + 1) {
    const Selection* far = parent->ancestor_;
    if (parent->depth_ - far->depth_ == far->depth_ - far->ancestor_->depth_)
        ancestor_ = far->ancestor_;
}

bool Selection::is_within(const Selection& other) const {
    const Selection* outer = this;
    while (outer->depth_ > other.depth_)
        outer = outer->ancestor_->depth_ >= other.depth_ ? outer->ancestor_ : outer->parent_;
    return outer == &other;
}

MemoryContext AnswerMemory::context() {
    used_in_scan_ = memory_.scan_number();
    return context_.get(memory_, [] {
        return AllocSetContextCreate(CurrentMemoryContext, "multiselect shared answers",
                                     ALLOCSET_SMALL_SIZES);
    });
}

void AnswerMemory::forget_if_large_or_old() {
    if (!used_in_scan_ || (used_in_scan_ == memory_.scan_number() &&
                           context()->mem_allocated < tuning::kMostAnswerBytes))
        return;
    MemoryContextReset(context());
    used_in_scan_.reset();
    ++generation_;
}

// A step that stands for an input column. It never runs: begin_slice points its `result` at the
// batch's column.
class Program::Input final : public Step {
  public:
    explicit Input(int attribute) : number(attribute) {}

    void run(Rows /*rows*/) override {}

    const int number;
};

Program::Program(PlanState* node, ExprContext* context, TupleDesc input)
    : evaluator_(node, context, input), column_count_(input->natts) {}

Step& Program::input(int number) {
    if (inputs_by_number_ == nullptr) {
        inputs_by_number_ =
            static_cast<Input**>(palloc0(static_cast<size_t>(column_count_) * sizeof(Input*)));
    }
    Input*& input = inputs_by_number_[number - 1];
    if (input == nullptr) {
        input = make<Input>(CurrentMemoryContext, number);
        inputs_ = lappend(inputs_, input);
    }
    return *input;
}

void Program::schedule(Step& step, const Selection& selection) {
    while (open_entries_ != NIL) {
        auto* open = static_cast<Entry*>(llast(open_entries_));
        if (selection.is_within(*open->selection)) break;
        open->skip_to = items_of<Entry>(entries_).size();
        open_entries_ = list_delete_last(open_entries_);
    }
    entries_ = lappend(entries_, make<Entry>(CurrentMemoryContext, Entry{&step, &selection}));
    // all_ is never empty, so its entries need no skip_to.
    if (&selection != &all_) open_entries_ = lappend(open_entries_, llast(entries_));
}

// Allocates the per-row arrays of all steps, and returns one more array for begin_slice's
// renumbered rows.
Row* Program::attach_steps() {
    capacity_ = rows_that_fit(row_bytes_);
    RowMemory memory(capacity_, row_bytes_);
    for (Step* step : items_of<Step>(steps_)) step->attach(memory);
    return memory.take<Row>();
}

// The steps' columns have room only for row numbers below capacity_. If the slice has higher ones,
// we renumber its rows from 0 and shift the input columns to match.
void Program::begin_slice(size_t most_rows) {
    Row* shifted_rows = shifted_rows_.get(memory(), [&] { return attach_steps(); });
    const Rows rows = pending_.rows.first(std::min(pending_.rows.size(), most_rows));
    slice_start_ = 0;
    all_.rows = rows;
    input_columns_ = pending_.columns;
    if (unlikely(rows.back() >= capacity_)) {
        slice_start_ = rows.front();
        const Rows fitting = rows_before(rows, slice_start_ + capacity_);
        std::ranges::transform(fitting, shifted_rows,
                               [&](Row row) { return static_cast<Row>(row - slice_start_); });
        all_.rows = {shifted_rows, fitting.size()};
        Column* shifted = shifted_columns_.get(memory(), [&] {
            return make_array<Column>(static_cast<size_t>(column_count_)).data();
        });
        for (const Input* input : items_of<Input>(inputs_))
            shifted[input->number - 1] = pending_.column(input->number).from(slice_start_);
        input_columns_ = shifted;
    }
    for (Input* input : items_of<Input>(inputs_)) input->result = input_columns_[input->number - 1];
    for (; last_selected_ != nullptr; last_selected_ = last_selected_->selected_before_)
        last_selected_->rows = {};
}

void Program::run_slice(size_t most_rows) {
    CHECK_FOR_INTERRUPTS();
    memory().forget_values();
    answer_memory_.forget_if_large_or_old();
    begin_slice(row_at_a_time_ ? 1 : std::min(most_rows, max_slice_rows_));
    const std::span<Entry* const> entries = items_of<Entry>(entries_);
    for (size_t next = 0; next < entries.size();) {
        const Entry& entry = *entries[next++];
        if (entry.selection->rows.empty()) {
            next = entry.skip_to;
        } else {
            prefetch_queue.issue_some();
            entry.step->run(entry.selection->rows);
        }
    }
    pending_.rows = pending_.rows.subspan(all_.rows.size());
    if (2 * memory().value_bytes() < tuning::kMostValueBytes)
        max_slice_rows_ = std::min(2 * max_slice_rows_, kBatchRows);
}

// Removes `row` and all later rows from every selection, and returns true. The slice's first row is
// kept, with a result of false, so that every slice makes progress.
bool Program::end_slice_before(Row row) {
    if (row == all_.rows.front()) return false;
    all_.rows = rows_before(all_.rows, row);
    for (Selection* selection = last_selected_; selection != nullptr;
         selection = selection->selected_before_)
        selection->rows = rows_before(selection->rows, row);
    max_slice_rows_ = all_.rows.size();
    return true;
}

}  // namespace multiselect
