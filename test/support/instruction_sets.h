// Forces each of this machine's instruction sets in turn.
#pragma once

#include "core/targets.h"

#include <hwy/targets.h>

namespace support {

template <class Function>
void for_each_instruction_set(const Function& function) {
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
        hwy::SetSupportedTargetsForTest(target);
        function();
    }
    hwy::SetSupportedTargetsForTest(0);
}

}  // namespace support
