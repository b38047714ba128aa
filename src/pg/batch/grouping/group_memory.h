// GroupMemory decides whether another group fits in memory. The GroupTables of all grouping sets
// share one, because the hash memory limit (work_mem * hash_mem_multiplier) applies to the node as
// a whole. It checks both what is allocated now and what has been reserved for later growth.
#pragma once

#include "pg/batch/accumulators/accumulator.h"

namespace multiselect {

class GroupMemory {
  public:
    // `node` is a hashed Agg node. The groups and their transition states live in its hashcontext.
    explicit GroupMemory(AggState* node) : node_(node) {}

    MemoryContext context() const { return node_->hashcontext->ecxt_per_tuple_memory; }

    // Transition states may have grown since the last batch, so this makes the next call of
    // admits_group measure the memory context again.
    void start_batch() { is_measured_ = false; }
    // Returns whether there is room for another group. The first group is always admitted. After
    // one refusal, all groups are refused until `clear`: a group must get either all of its rows in
    // a pass or none, and the refused group's first row has already been deferred.
    bool admits_group();
    // Counts bytes that a table or a group uses now, or that its states may need much later.
    void reserve(size_t bytes) { reserved_ += bytes; }
    // Frees all groups, and runs the callbacks that aggregates have registered.
    void clear();

    // Returns a work area for one table's lookup of one batch. The next call reuses the memory.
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
