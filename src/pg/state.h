// An aggregate's transition state, and what the states of one aggregate call have in common.
#pragma once

#include "pg/collection.h"
#include "pg/frame_index.h"
#include "pg/plan_node.h"
#include "pg/request.h"
#include "pg/server.h"
#include "pg/value_type.h"

namespace multiselect {

class CallSite;

struct State {
    Collection values;
    const Request* request;
    // In a window, once the frame moves or grows, this has the values instead.
    FrameIndex* index = nullptr;

    State(Pool& pool, const Request& first_request) : values(pool), request(&first_request) {}

    CallSite& site() const;
    Rank size() const { return index != nullptr ? index->size() : values.size(); }
};

static_assert(sizeof(State) <= 64, "an allocation is rounded up to a power of two");

inline State* state_argument(FunctionCallInfo fcinfo) {
    return PG_ARGISNULL(0) ? nullptr : reinterpret_cast<State*>(PG_GETARG_POINTER(0));
}

// The latest selection of a call site. Final functions that share a state take their answers from
// it.
struct Selected {
    const State* state = nullptr;
    const Pool* pool = nullptr;
    uint64 generation = 0;
    Rank size = 0;
    std::span<const Rank> ranks;
    std::span<const Datum> values;
    MemoryContext context = nullptr;
};

// Cached by the transition or combine function that creates the states.
class CallSite {
  public:
    static CallSite& of_transition(FunctionCallInfo fcinfo);
    static CallSite& of_combine(FunctionCallInfo fcinfo);

    CallSite(FunctionCallInfo fcinfo, PlanNode& node, Oid value_type, Oid request_type);

    PlanNode& node() const { return node_; }
    ValueType& type() { return type_; }
    // InvalidOid if the transition function takes no request.
    Oid request_type() const { return request_type_; }
    // False if all rows of a group are certain to bring the same request.
    bool request_may_change() const { return request_may_change_; }
    // kNone unless a row needs nothing but its key appended.
    KeyKind plain_key_kind() const { return plain_key_kind_; }
    Selected& selected() { return selected_; }

    // In the aggregate's memory context, with the request in the transition function's arguments.
    State& create_state(FunctionCallInfo fcinfo);
    State& create_state(FunctionCallInfo fcinfo, const Request& request);

  private:
    friend struct State;
    class GroupPool;

    GroupPool& current_pool(FunctionCallInfo fcinfo);

    PlanNode& node_;
    ValueType type_;
    Oid request_type_;
    bool request_may_change_ = false;
    KeyKind plain_key_kind_ = KeyKind::kNone;
    List* pools_ = NIL;  // one for each aggregate context, of which grouping sets have several
    Selected selected_;
};

}  // namespace multiselect
