// Classifies aggregates by how large their transition state can become. make_accumulator uses this
// to decide whether the states can stay in the hash table, or their input must be buffered.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/primnodes.h>
}

namespace multiselect {

enum class StateSize : uint8_t {
    // The size is bounded, as for sum(); we ignore that a sum of very long numerics grows with
    // their digits. Our own aggregates count as fixed too, because their collected values are
    // stored outside the state and can spill.
    kFixed,
    // The state is one input value of any length, as for min() or max() of text.
    kOneValue,
    // For all we know, the state grows with each row, as for array_agg(). We assume this of any
    // user-defined aggregate whose state type has no fixed length or is internal.
    kGrowing,
};

StateSize size_of_state(const Aggref* call);

}  // namespace multiselect
