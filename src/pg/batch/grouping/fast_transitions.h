// Fast forms of the transition functions of sum, avg, stddev, min and max. As with those of
// expressions, the server's function gets the rows that they decline, and the first of each group.
#pragma once

#include "pg/batch/batch.h"

extern "C" {
#include <executor/nodeAgg.h>
}

namespace multiselect {

// A group's states, one for each of the node's transitions.
using GroupStates = AggStatePerGroupData*;

struct TransitionCall {
    Column values;
    const GroupStates* states;  // by row
    int number;                 // of the transition
    FunctionCallInfo function;
    Callback<Row> decline;
};

using FastTransition = void (*)(const TransitionCall& call, Rows rows);

// Null if there is none. All of them skip NULL values.
FastTransition find_fast_transition(const AggStatePerTransData& transition);

}  // namespace multiselect
