// Grouping holds the groups of a hashed Agg node: a GroupTable for each grouping set, and the
// DeferredRows whose groups did not fit in memory. A plain GROUP BY counts as one grouping set.
//
// Aggregation uses it in *passes*. Each pass fills the tables, from the input or from one tape of
// deferred rows, and then reads the finished groups.
#pragma once

#include "pg/batch/grouping/deferred_rows.h"
#include "pg/batch/grouping/group_table.h"

namespace multiselect {

class Grouping {
  public:
    // `accumulators` is indexed like node->pertrans.
    Grouping(AggState* node, std::span<Accumulator* const> accumulators,
             const Bitmapset* input_columns, const ScanMemory& memory);

    // --- Filling

    // The callback that advances the transition states. It gets some rows and, for each of one or
    // more grouping sets, the groups of those rows.
    using Advance = Callback<const Batch&, std::span<const Groups>>;

    // Call this before the first pass. It creates the group of each empty grouping set, "()", which
    // yields an output row even if there is no input.
    void start_input();
    // If deferred rows remain, this frees the groups and returns the Source for the next pass.
    // Otherwise it returns null and keeps the groups.
    Source* start_next_pass();
    // Finds the groups for a batch of the current pass. Rows that have a group go to `advance`, and
    // the others are deferred.
    void add(const Batch& batch, Advance advance);

    // --- Reading

    struct Finished {
        GroupStates states;
        // A row in the input's format. Columns that the group's grouping set does not keep are
        // NULL.
        TupleTableSlot* columns;
    };

    void rewind();
    // Returns the next group of this pass, if any. It also sets the Agg node's grouped_cols to the
    // keys of that group's grouping set, which is where GROUPING() looks for them.
    std::optional<Finished> next_group();

    size_t size() const;
    size_t bytes_on_disk() const { return deferred_ != nullptr ? deferred_->bytes_on_disk() : 0; }
    // For EXPLAIN, visits the column numbers of the keys that need their type's hash function. A
    // key is visited once for each grouping set that has it.
    void visit_slow_keys(Callback<int> visit) const;

    void clear_groups();
    void clear_deferred_rows();

  private:
    struct Set {
        GroupTable table;
        Bitmapset* keys;
    };

    void add_to_sets(const Batch& batch, size_t first, size_t end, Advance advance);
    Rows defer_others(const Batch& batch, size_t set, const GroupStates* states);

    AggState* node_;
    const Bitmapset* input_columns_;
    const ScanMemory& scan_memory_;
    GroupMemory memory_;
    std::span<Set> sets_;
    TupleTableSlot* kept_columns_;
    DeferredRows* deferred_ = nullptr;  // null until the first row is deferred
    bool reads_deferred_ = false;

    std::array<RowBuffer<GroupStates>, tuning::kSetsAtOnce> states_;
    RowBuffer<Row> grouped_rows_;
    RowBuffer<Row> rows_of_set_;
    RowBuffer<Row> other_rows_;

    size_t next_set_;
    GroupTable::Group* next_group_ = nullptr;
};

}  // namespace multiselect
