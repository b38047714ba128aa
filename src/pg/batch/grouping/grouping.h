// The groups of a hashed Agg node: a table for each grouping set, and the rows that wait for a
// later pass because their group found no room. A plain GROUP BY has one set.
#pragma once

#include "pg/batch/grouping/deferred_rows.h"
#include "pg/batch/grouping/group_table.h"

namespace multiselect {

class Grouping {
  public:
    // The accumulators are in the order of their transitions' numbers.
    Grouping(AggState* node, std::span<Accumulator* const> accumulators,
             const Bitmapset* input_columns, const ScanMemory& memory);

    // --- Filling

    // Gets rows, and their groups in each of some sets.
    using Advance = Callback<const Batch&, std::span<const Groups>>;

    // Before the pass over the input: an empty grouping set has its group even without rows.
    void start_input();
    // Frees the groups, and returns the rows for another pass. Null if none wait.
    Source* start_next_pass();
    // For a batch of the current pass.
    void add(const Batch& batch, Advance advance);

    // --- Reading

    struct Finished {
        GroupStates states;
        TupleTableSlot* columns;  // of the input; NULL where the group's set does not keep one
    };

    void rewind();
    // This also tells the node the group's set, for GROUPING().
    std::optional<Finished> next_group();

    size_t size() const;
    size_t bytes_on_disk() const { return deferred_ != nullptr ? deferred_->bytes_on_disk() : 0; }
    // Those that need their type's hash function; one may come several times.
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
    DeferredRows* deferred_ = nullptr;  // until there are any
    bool reads_deferred_ = false;

    std::array<RowBuffer<GroupStates>, tuning::kSetsAtOnce> states_;
    RowBuffer<Row> grouped_rows_;
    RowBuffer<Row> rows_of_set_;
    RowBuffer<Row> other_rows_;

    size_t next_set_;
    GroupTable::Group* next_group_ = nullptr;
};

}  // namespace multiselect
