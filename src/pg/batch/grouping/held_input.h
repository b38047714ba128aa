// Holds back the input of an aggregate, in a collection for each group, until the group is
// finished. Collections stay within the node's memory budget and spill beyond it, which states
// cannot.
#pragma once

#include "pg/aggregates/executor_node.h"
#include "pg/batch/grouping/fast_transitions.h"

namespace multiselect {

// The "<" of a built-in min(), or the ">" of a max(). InvalidOid for any other aggregate.
Oid order_of_extreme(Oid aggregate);

class HeldInput {
  public:
    struct Group {
        Collection values;
        bool has_null = false;

        explicit Group(CollectionStore& store) : values(store) {}
    };

    // What a group may come to take beside its values.
    static constexpr size_t kGroupBytes = sizeof(Group) + Collection::spilled_header_bytes();

    // For the values of `argument`, which `order` can compare.
    HeldInput(AggState* node, int number, const Expr* argument, Oid order);

    // While its input is held, a state is marked as a NULL that has had input, and points to its
    // Group. Returns null for any other state.
    static Group* group_in(const AggStatePerGroupData& state) {
        return state.transValueIsNull && !state.noTransValue
                   ? reinterpret_cast<Group*>(DatumGetPointer(state.transValue))
                   : nullptr;
    }
    // Starts to hold the group's input if it does not yet. That overwrites the state.
    Group& hold(AggStatePerGroupData& state) {
        Group* group = group_in(state);
        return likely(group != nullptr) ? *group : add_group(state);
    }

    ValueType& type() {
        if (unlikely(type_ == nullptr)) prepare();
        return *type_;
    }
    Oid collation() const { return collation_; }
    Collected with_memory(Collection& values);

  private:
    void prepare();
    Group& add_group(AggStatePerGroupData& state);

    AggState* node_;
    int number_;
    Oid type_id_;
    Oid order_;
    Oid collation_;
    // Null until they are needed.
    ExecutorNode* owner_ = nullptr;
    ValueType* type_ = nullptr;
    CollectionStore* store_ = nullptr;
};

}  // namespace multiselect
