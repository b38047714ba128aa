// The memory that the tables of all grouping sets share, and the limit on their groups.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

class GroupMemory {
  public:
    // Of a hashed Agg node, in whose memory the groups and their states lie.
    explicit GroupMemory(AggState* node) : node_(node) {}

    MemoryContext context() const { return node_->hashcontext->ecxt_per_tuple_memory; }

    // States may have grown since the last batch, so the next new group has us look again.
    void start_batch() { is_measured_ = false; }
    // Whether there is room for another group. There always is for the first. After one refusal all
    // are refused, as a group must get either all its rows in a pass, or none.
    bool admits_group();
    // For what a table or a group takes, or may come to take much later.
    void reserve(size_t bytes) { reserved_ += bytes; }
    // Frees all groups, and runs the callbacks that aggregates have registered.
    void clear();

    // For one table and one batch at a time.
    std::span<uint64> scratch(size_t words);

  private:
    AggState* node_;
    size_t reserved_ = 0;
    size_t most_reserved_ = 0;
    bool has_group_ = false;
    bool is_measured_ = false;
    bool is_full_ = false;
    std::span<uint64> scratch_;
};

}  // namespace multiselect
