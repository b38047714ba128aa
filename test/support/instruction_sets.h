// Forces each of this machine's instruction sets in turn, ending with the default.
#pragma once

#include <vector>

#include "core/kernels/integer_order.h"

namespace support {

inline std::vector<const funnel::InstructionSet*> instruction_sets() {
    std::vector<const funnel::InstructionSet*> sets;
    funnel::for_each_instruction_set(
        [&](const funnel::InstructionSet& set) { sets.push_back(&set); });
    return sets;
}

template <class Function>
void on_each_instruction_set(const Function& function) {
    for (const funnel::InstructionSet* set : instruction_sets()) {
        funnel::choose_instruction_set(*set);
        function();
    }
}

}  // namespace support
