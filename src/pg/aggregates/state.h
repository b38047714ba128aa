// An aggregate's transition state: one group's values, and what is asked about them.
#pragma once

#include "pg/selection/collected.h"
#include "pg/selection/counted_index.h"
#include "pg/statistics/request.h"
#include "pg/storage/collection.h"

namespace multiselect {

class CallSite;

struct State {
    Collection values;
    const Request* request;
    // In a window, once the frame moves or grows, this has the values instead.
    FrameIndex* index = nullptr;

    State(CollectionStore& store, const Request& first_request)
        : values(store), request(&first_request) {}

    CallSite& site() const;
    // Its values, as compact keys or in the site's own layout.
    Collected collected();
    // For a call that takes tallies.
    CountedIndex* counted_index() const { return static_cast<CountedIndex*>(index); }
    Rank size() const { return index != nullptr ? index->size() : values.size(); }
};

static_assert(sizeof(State) <= 64, "palloc rounds a size up to a power of two");

inline State* state_argument(FunctionCallInfo fcinfo) {
    return PG_ARGISNULL(0) ? nullptr : reinterpret_cast<State*>(PG_GETARG_POINTER(0));
}

}  // namespace multiselect
