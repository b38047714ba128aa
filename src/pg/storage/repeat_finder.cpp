#include "pg/storage/repeat_finder.h"

namespace multiselect {

void RepeatFinder::review() {
    if (slots_.empty()) resize(tuning::kFirstRepeatSlots);
    if (is_full() && recent_hits_ * tuning::kLooksPerHit < tuning::kLooksPerReview) {
        if (has_been_of_use()) {
            // Other groups or values have their turn now.
            resize(slots_.size());
        } else {
            paused_for_ = tuning::kSkippedPerLook * tuning::kLooksPerReview;
        }
    }
    hits_ += std::exchange(recent_hits_, 0);
    until_review_ = tuning::kLooksPerReview;
}

// A small table always grows, and a larger one once its entries have been of use.
void RepeatFinder::remember(const Collection& owner, uint64 hash, std::byte* value) {
    if (!is_full()) {
        size_t i = start_of(owner, hash);
        while (slots_[i].owner != nullptr) i = after(i);
        slots_[i] = {&owner, value};
        ++size_;
    } else if ((slots_.size() < tuning::kRepeatSlotsOnTrust || has_been_of_use()) &&
               2 * bytes_held() <= budget_.share_of_holder() / 2 &&
               budget_.has_room_for_table(bytes_held())) {
        resize(2 * slots_.size());
    }
}

void RepeatFinder::resize(size_t slot_count) {
    if (budget_.unused() + bytes_held() < slot_count * sizeof(Slot)) budget_.spill_all();
    release();
    slots_ = make_array<Slot>(slot_count, budget_.context());
    budget_.count_table(bytes_held());
    std::ranges::fill(slots_, Slot{});
    shift_ = 64 - std::countr_zero(slot_count);
    until_review_ = tuning::kLooksPerReview;
}

void RepeatFinder::forget() {
    if (std::exchange(size_, 0) > 0) std::ranges::fill(slots_, Slot{});
}

void RepeatFinder::release() {
    if (!slots_.empty()) pfree(slots_.data());
    budget_.discount_table(bytes_held());
    slots_ = {};
    size_ = hits_ = recent_hits_ = paused_for_ = 0;
    until_review_ = 1;
}

}  // namespace multiselect
