#include "pg/batch/pin_allowance.h"

extern "C" {
#include <utils/guc.h>
}

namespace multiselect {
namespace {

// The pins that all PinAllowances of this process have reserved: [0] counts shared buffers, and [1]
// local buffers.
std::array<size_t, 2> taken_by_all{};

size_t share_of_pool(bool is_local) {
    return static_cast<size_t>(is_local ? num_temp_buffers / 4 : NBuffers / MaxBackends);
}

}  // namespace

size_t PinAllowance::take(size_t most) {
    if (taken_) return *taken_;
    if (after_error_.func == nullptr) {
        after_error_.func = [](void* allowance) {
            static_cast<PinAllowance*>(allowance)->give_back();
        };
        after_error_.arg = this;
        MemoryContextRegisterResetCallback(context_, &after_error_);
    }
    const size_t share = share_of_pool(is_local_);
    taken_ = std::min(most, share - std::min(share, taken_by_all[is_local_]));
    taken_by_all[is_local_] += *taken_;
    return *taken_;
}

void PinAllowance::give_back() {
    taken_by_all[is_local_] -= std::exchange(taken_, std::nullopt).value_or(0);
}

}  // namespace multiselect
