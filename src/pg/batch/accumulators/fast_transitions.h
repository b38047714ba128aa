// Fast forms of the transition functions of sum, avg, stddev, min and max, for the accumulators in
// in_place.cpp and replay.cpp. Like the fast form of an expression (expressions/forms/form.h), each
// computes what the server's function would, and may decline any row. The server's function gets
// the declined rows, and every row whose group's state is still NULL.
#pragma once

#include "pg/batch/accumulators/transition.h"

namespace multiselect {

struct TransitionCall {
    const Transition& transition;
    const GroupStates* states;  // states[row] is the transition states of that row's group
    Callback<Row> decline;      // passes a row to the server's transition function
};

using FastTransition = void (*)(const TransitionCall& call, Rows rows);

// Returns the fast form of the transition function, or null if it has none. All of the forms skip
// rows whose argument is NULL.
FastTransition find_fast_transition(const Transition& transition);

// Runs `fast` over the rows. If `fast` is null, every row is declined.
inline void run_transition(FastTransition fast, const TransitionCall& call, Rows rows) {
    if (fast != nullptr) return fast(call, rows);
    for (const Row row : rows) call.decline(row);
}

}  // namespace multiselect
