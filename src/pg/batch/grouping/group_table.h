// GroupTable is the hash table of one grouping set. It finds the group of each row of a batch, and
// creates new groups for as long as GroupMemory admits them. Grouping has one table for each set.
//
// The table hashes and compares keys as *words*: a few 64-bit integers per row (batch/key_words.h).
#pragma once

#include "pg/batch/grouping/group_memory.h"
#include "pg/batch/key_words.h"
#include "pg/storage/slab_allocator.h"

namespace multiselect {

// The contents of a group beside its keys, which are the same in all grouping sets.
struct GroupLayout {
    TupleDesc input;
    // Columns that the output needs although they are not keys, such as `name` in "SELECT id, name,
    // count(*) ... GROUP BY id" if `id` is the primary key.
    const Bitmapset* dependent_columns;
    std::span<Accumulator* const> accumulators;
    // This much is reserved when a group is admitted, because its transition states may be created
    // or grow much later: when a row first passes a FILTER, or when collected values spill.
    size_t most_state_bytes;
};

class GroupTable {
  public:
    // The keys' hash and equality functions run in `scratch_context`, which the table resets.
    GroupTable(std::span<const KeyColumn> keys, const GroupLayout& layout, GroupMemory& memory,
               MemoryContext scratch_context);

    // Returns the numbers of the input columns that a group stores: first its keys, and then
    // GroupLayout::dependent_columns.
    std::span<const int> kept_columns() const { return kept_columns_; }

    struct Found {
        bool all_have_groups;       // false if a row's group did not fit in memory
        bool is_one_group = false;  // true if all rows are known to be in the same group
    };

    // Sets states[row] to the transition states of each row's group, creating the group if need be.
    // The entry is null if the group does not exist and there is no memory for it.
    Found find_groups(const Batch& batch, GroupStates* states);
    // Creates the single group of the empty grouping set, "()".
    void add_group_without_keys();
    // Returns the hash of a row's keys, which is the same for all rows of a group. `row` must be
    // one for which find_groups has just found no group. Call this before find_groups runs again on
    // any grouping set's table, because all tables keep their hashes in GroupMemory::scratch.
    uint64 hash_of(Row row) const { return hashes_[row]; }

    const KeyWords& keys() const { return keys_; }
    size_t size() const { return size_; }
    // Empties the table without freeing anything. Call it after GroupMemory::clear.
    void forget();

    // The header of a group. It is followed in memory by the words of the group's keys, its
    // transition states, and the values of its kept_columns().
    struct Group {
        Group* next;  // groups are listed in the order in which they were created
        bool exact;   // if false, keys with equal words must still be compared by value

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
    // The key words and the hash of each row of the latest batch. Both lie in GroupMemory::scratch.
    uint64* words_ = nullptr;
    uint64* hashes_ = nullptr;

    // The table uses linear probing. A search starts at the slot given by the hash's upper bits.
    std::span<Group*> slots_;
    int shift_ = 0;
    SlabAllocator slabs_;
    Group* first_ = nullptr;
    Group* last_ = nullptr;
    size_t size_ = 0;
};

}  // namespace multiselect
