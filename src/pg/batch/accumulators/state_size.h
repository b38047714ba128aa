// How large the transition state of an aggregate can become.
#pragma once

#include "pg/server.h"

extern "C" {
#include <nodes/primnodes.h>
}

namespace multiselect {

enum class StateSize : uint8_t {
    kFixed,     // as that of sum() is, and ours, whose values lie elsewhere
    kOneValue,  // of any length: min() or max() of text, for example
    kGrowing,   // with each row, for all we know: array_agg(), or a user's aggregate
};

StateSize size_of_state(const Aggref* call);

}  // namespace multiselect
