// Holds back the input of an aggregate, in a collection for each group, until the group is
// finished. Collections stay within the node's memory budget and spill beyond it, which states
// cannot.
#pragma once

#include "pg/aggregates/executor_node.h"
#include "pg/batch/accumulators/transition.h"

namespace multiselect {

class BufferedInput {
  public:
    struct Group {
        Collection values;
        bool has_null = false;  // for an owner whose collections cannot store one

        explicit Group(CollectionStore& store) : values(store) {}
    };

    // What a group may come to take beside its values.
    static constexpr size_t kGroupBytes = sizeof(Group) + Collection::spilled_header_bytes();

    explicit BufferedInput(const Transition& transition) : transition_(transition) {}

    // While its input is held, a state is marked as a NULL that has had input, and points to its
    // Group. Returns null for any other state.
    static Group* group_in(const AggStatePerGroupData& state) {
        return state.transValueIsNull && !state.noTransValue
                   ? reinterpret_cast<Group*>(DatumGetPointer(state.transValue))
                   : nullptr;
    }
    // Starts to hold the group's input if it does not yet. That overwrites the state. The layout
    // is the same for all groups.
    Group& buffer_for(AggStatePerGroupData& state, Layout layout) {
        Group* group = group_in(state);
        return likely(group != nullptr) ? *group : add_group(state, layout);
    }

    // For working on a finished group's values.
    SelectionMemory memory_for(const Collection& values) const;

  private:
    Group& add_group(AggStatePerGroupData& state, Layout layout);

    const Transition& transition_;
    // Null until the first group.
    ExecutorNode* owner_ = nullptr;
    CollectionStore* store_ = nullptr;
};

}  // namespace multiselect
