// BufferedInput stores an aggregate's input until its group is finished, in one Collection
// (storage/collection.h) per group. A Collection spills when the node's memory budget is spent,
// which a transition state cannot do. The accumulators Replay and DistinctValues use this class.
#pragma once

#include "pg/aggregates/executor_node.h"
#include "pg/batch/accumulators/transition.h"

namespace multiselect {

class BufferedInput {
  public:
    struct Group {
        Collection values;
        bool has_null = false;  // for DistinctValues, whose collections cannot store a NULL

        explicit Group(CollectionStore& store) : values(store) {}
    };

    // The most memory that a group needs apart from its values.
    static constexpr size_t kGroupBytes = sizeof(Group) + Collection::spilled_header_bytes();

    explicit BufferedInput(const Transition& transition) : transition_(transition) {}

    // Returns the Group that `state` points to, or null if its input is not being buffered. A state
    // with buffered input is marked by transValueIsNull without noTransValue, and has the pointer
    // in transValue.
    static Group* group_in(const AggStatePerGroupData& state) {
        return state.transValueIsNull && !state.noTransValue
                   ? reinterpret_cast<Group*>(DatumGetPointer(state.transValue))
                   : nullptr;
    }
    // Returns the Group that `state` points to. If there is none yet, this creates one and
    // overwrites `state`. All calls must pass the same `layout`.
    Group& buffer_for(AggStatePerGroupData& state, Layout layout) {
        Group* group = group_in(state);
        return likely(group != nullptr) ? *group : add_group(state, layout);
    }

    // Returns the memory that may be used to sort or read a finished group's values. To make room
    // for a large group, this may spill all of the node's collections.
    SelectionMemory memory_for(const Collection& values) const;

  private:
    Group& add_group(AggStatePerGroupData& state, Layout layout);

    const Transition& transition_;
    // Both are null until the first Group is created.
    ExecutorNode* owner_ = nullptr;
    CollectionStore* store_ = nullptr;
};

}  // namespace multiselect
