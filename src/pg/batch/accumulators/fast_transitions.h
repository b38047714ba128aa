// Fast forms of the transition functions of sum, avg, stddev, min and max. As with those of
// expressions, the server's function gets the rows that they decline, and the first of each group.
#pragma once

#include "pg/batch/accumulators/transition.h"

namespace multiselect {

struct TransitionCall {
    const Transition& transition;
    const GroupStates* states;  // by row
    Callback<Row> decline;
};

using FastTransition = void (*)(const TransitionCall& call, Rows rows);

// Null if there is none. All of them skip NULL values.
FastTransition find_fast_transition(const Transition& transition);

// Runs `fast`, or if that is null, declines every row.
inline void run_transition(FastTransition fast, const TransitionCall& call, Rows rows) {
    if (fast != nullptr) return fast(call, rows);
    for (const Row row : rows) call.decline(row);
}

}  // namespace multiselect
