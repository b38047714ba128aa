// Finds the group of each row, and makes new groups for as long as there is memory.
#pragma once

#include "pg/batch/grouping/transition.h"
#include "pg/batch/key_words.h"
#include "pg/storage/slab_allocator.h"

namespace multiselect {

class GroupTable {
  public:
    // Of a hashed Agg node, in whose memory the groups and their states lie. Each group is admitted
    // only if there is room for `most_state_bytes`, as its states may be made or grow much later.
    GroupTable(AggState* node, size_t most_state_bytes);

    // The numbers of the input columns that a group keeps: its keys, and those that depend on them.
    std::span<const AttrNumber> kept_columns() const { return kept_columns_; }

    struct Found {
        Rows rows;  // the first of the batch, and mostly all
        bool all_have_groups;
        bool is_one_group = false;
    };

    // Sets states[row] to the states of the row's group, or to null if it has none and memory is
    // spent.
    Found find_groups(const Batch& batch, GroupStates* states);
    // For a row of the latest batch. Rows of a group have the same.
    uint64 hash_of(Row row) const { return hashes_[row]; }

    const KeyWords& keys() const { return keys_; }
    size_t size() const { return size_; }
    size_t bytes() const;
    void clear();

    // Followed by the words of its keys, its states, and its kept columns.
    struct Group {
        Group* next;  // in the order of their first rows
        bool exact;   // whether equal words prove equal keys

        uint64* words() { return reinterpret_cast<uint64*>(this + 1); }
    };

    Group* first() const { return first_; }
    GroupStates states_of(Group* group) const {
        return reinterpret_cast<GroupStates>(group->words() + keys_.words_per_row());
    }
    NullableDatum* columns_of(Group* group) const {
        return reinterpret_cast<NullableDatum*>(states_of(group) + node_->numtrans);
    }

  private:
    void make_room_for(size_t rows);
    void measure();
    Found look_up(const Batch& batch, GroupStates* states);
    template <size_t kWords>
    Found probe(const Batch& batch, GroupStates* states);
    Group* add_group(const Batch& batch, Row row);
    void insert(Group* group, uint64 hash);
    void resize(size_t slot_count);
    MemoryContext context() const { return node_->hashcontext->ecxt_per_tuple_memory; }

    AggState* node_;
    KeyWords keys_;
    std::span<const AttrNumber> kept_columns_;
    size_t group_bytes_;
    size_t most_state_bytes_;
    size_t reserved_ = 0;  // for the groups so far, with their keys and states
    std::span<uint64> words_;
    std::span<uint64> hashes_;

    // Open addressing. A search starts at the slot that the hash's upper bits give.
    std::span<Group*> slots_;
    int shift_ = 0;
    SlabAllocator slabs_;
    Group* first_ = nullptr;
    Group* last_ = nullptr;
    size_t size_ = 0;
    bool is_full_ = false;
    bool has_large_states_;
    std::optional<size_t> most_groups_;  // until the next batch
};

}  // namespace multiselect
