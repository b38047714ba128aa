// What the states of one aggregate call have in common. Calls with the same arguments share their
// states, and so their site.
#pragma once

#include "pg/aggregates/call_form.h"
#include "pg/aggregates/executor_node.h"
#include "pg/aggregates/state.h"
#include "pg/selection/selected_values.h"
#include "pg/values/value_type.h"

namespace multiselect {

class StateStore;

struct ArgumentTypes {
    Oid value;
    Oid payload;  // only looked at if the call has one
};

// Cached by the transition or combine function that creates the states.
class CallSite {
  public:
    static CallSite& of_transition(FunctionCallInfo fcinfo, Input input);
    static CallSite& of_combine(FunctionCallInfo fcinfo, CallForm form);

    CallSite(FunctionCallInfo fcinfo, ExecutorNode& node, ArgumentTypes types, CallForm form);

    ExecutorNode& node() const { return node_; }
    ValueType& type() { return type_; }
    // What a new group collects: the type's compact twin, if it has one.
    ValueType& first_type() { return compact_type_ != nullptr ? *compact_type_ : type_; }
    CallForm form() const { return form_; }
    // For a transition function with weights.
    Oid weight_type() const { return weight_type_; }
    // False if all rows of a group are certain to bring the same request.
    bool request_may_change() const { return request_may_change_; }
    // Whether a row needs nothing but its value appended, once its group has a state.
    bool only_appends() const { return !request_may_change_ && !node_.is_window(); }
    // kNone unless a row needs nothing but its key appended.
    KeyKind plain_key_kind() const { return plain_key_kind_; }
    // The latest selection, from which all final functions that share a state take their answers.
    SelectedValues& selected() { return selected_; }

    // In the aggregate's memory context, with the request in the transition function's arguments.
    State& create_state(FunctionCallInfo fcinfo);
    State& create_state(FunctionCallInfo fcinfo, const Request& request);

    // These return the state that takes this one's place, which is another if it has had to turn
    // from the compact layout to records.
    State& append(State& state, Datum value);
    State& append(State& state, Datum value, NullableDatum payload);
    State& with_records(State& state);

    // Of a window's one state, if it takes tallies.
    struct Frame {
        int64 tallies = 0;    // the sum of empty ones is the empty one, and that of none is NULL
        Rank last_total = 0;  // of the tally that was last made of it
    };
    Frame& frame() { return frame_; }

    // To be called for each serialization. The executor serializes a state once for each call that
    // shares it, one after the other; this is true for the first.
    bool is_next_state() { return serializations_++ % sharing_calls_ == 0; }

  private:
    StateStore& store_for(MemoryContext context, ValueType& type);
    StateStore& current_store(FunctionCallInfo fcinfo);

    ExecutorNode& node_;
    ValueType type_;
    ValueType* compact_type_;
    CallForm form_;
    Oid weight_type_ = InvalidOid;
    size_t sharing_calls_;
    size_t serializations_ = 0;
    Frame frame_;
    bool request_may_change_ = false;
    KeyKind plain_key_kind_ = KeyKind::kNone;
    List* stores_ = NIL;  // for each layout and aggregate context; grouping sets have several
    SelectedValues& selected_;
};

}  // namespace multiselect
