// Finds the group of each row in one grouping set, and makes new groups for as long as there is
// memory.
#pragma once

#include "pg/batch/grouping/group_memory.h"
#include "pg/batch/key_words.h"
#include "pg/storage/slab_allocator.h"

namespace multiselect {

// What the groups of all sets have in common.
struct GroupLayout {
    TupleDesc input;
    const Bitmapset* dependent_columns;  // which a group keeps beside its keys
    std::span<Accumulator* const> accumulators;
    // Reserved for each group, as its states may be made or grow long after its admission.
    size_t most_state_bytes;
};

class GroupTable {
  public:
    // Functions of the keys' types leave their garbage in that context, which we reset.
    GroupTable(std::span<const KeyColumn> keys, const GroupLayout& layout, GroupMemory& memory,
               MemoryContext scratch_context);

    // The numbers of the input columns that a group keeps: its keys, and those that depend on them.
    std::span<const int> kept_columns() const { return kept_columns_; }

    struct Found {
        bool all_have_groups;
        bool is_one_group = false;
    };

    // Sets states[row] to the states of the row's group, or to null if it has none and memory is
    // spent.
    Found find_groups(const Batch& batch, GroupStates* states);
    // For an empty grouping set.
    void add_group_without_keys();
    // For a row of the latest batch. Rows of a group have the same.
    uint64 hash_of(Row row) const { return hashes_[row]; }

    const KeyWords& keys() const { return keys_; }
    size_t size() const { return size_; }
    // Once the memory has been cleared.
    void forget();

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
        return reinterpret_cast<NullableDatum*>(states_of(group) + layout_.accumulators.size());
    }

  private:
    Found look_up(const Batch& batch, GroupStates* states);
    template <size_t kWords>
    Found probe(const Batch& batch, GroupStates* states);
    Group* add_group(const uint64* words, uint64 hash);
    void keep_columns(Group* group, const Batch& batch, Row row);
    void insert(Group* group, uint64 hash);
    void resize(size_t slot_count);

    KeyWords keys_;
    GroupLayout layout_;
    GroupMemory& memory_;
    std::span<int> kept_columns_;
    size_t group_bytes_;
    // Of the latest batch, by row.
    uint64* words_ = nullptr;
    uint64* hashes_ = nullptr;

    // Open addressing. A search starts at the slot that the hash's upper bits give.
    std::span<Group*> slots_;
    int shift_ = 0;
    SlabAllocator slabs_;
    Group* first_ = nullptr;
    Group* last_ = nullptr;
    size_t size_ = 0;
};

}  // namespace multiselect
