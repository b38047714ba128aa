// Finds a value that a collection has in memory already, so that it need not be kept twice.
//
// It may miss one: it forgets all when it grows or the values are spilled, and while few values
// repeat it looks for only a sample of them.
#pragma once

#include "pg/storage/memory_budget.h"
#include "pg/values/equality_words.h"

namespace multiselect {

class Collection;

class RepeatFinder {
  public:
    explicit RepeatFinder(MemoryBudget& budget) : budget_(budget) {}

    size_t bytes_held() const { return slots_.size_bytes(); }

    // To be asked for each value. If true, `find` follows, and after a miss `remember`.
    bool wants_to_look() {
        if (paused_for_ > 0) {
            --paused_for_;
            return false;
        }
        if (unlikely(--until_review_ == 0)) review();
        return true;
    }

    // In the place of that, for many at once: true if it would look at none of them.
    bool skips(size_t count) {
        if (paused_for_ < count) return false;
        paused_for_ -= count;
        return true;
    }

    // Some time before `find`: first the slot, and later the value that it points to.
    void prefetch_slot(const Collection& owner, uint64 hash) const {
        if (!slots_.empty()) __builtin_prefetch(&slots_[start_of(owner, hash)]);
    }
    void prefetch_value(const Collection& owner, uint64 hash) const {
        if (!slots_.empty()) __builtin_prefetch(slots_[start_of(owner, hash)].value);
    }

    template <class IsSame>
    std::byte* find(const Collection& owner, uint64 hash, const IsSame& is_same) {
        // The table is never full, so an empty slot comes.
        for (size_t i = start_of(owner, hash); slots_[i].owner != nullptr; i = after(i)) {
            if (slots_[i].owner != &owner || !is_same(slots_[i].value)) continue;
            ++recent_hits_;
            return slots_[i].value;
        }
        return nullptr;
    }

    // May spill every collection of the budget.
    void remember(const Collection& owner, uint64 hash, std::byte* value);
    void forget();
    void release();

  private:
    struct Slot {
        const Collection* owner;
        std::byte* value;
    };

    size_t start_of(const Collection& owner, uint64 hash) const {
        hash += reinterpret_cast<uintptr_t>(&owner) * 0xC2B2'AE3D'27D4'EB4F;
        return mix_word(hash) >> shift_;
    }
    size_t after(size_t slot) const { return (slot + 1) & (slots_.size() - 1); }
    bool is_full() const { return 2 * size_ >= slots_.size(); }
    bool has_been_of_use() const { return 2 * hits_ >= size_; }
    void review();
    void resize(size_t slot_count);

    MemoryBudget& budget_;
    std::span<Slot> slots_;
    int shift_ = 0;
    size_t size_ = 0;
    size_t hits_ = 0;  // at this size of the table, up to the last review
    size_t recent_hits_ = 0;
    size_t until_review_ = 1;
    size_t paused_for_ = 0;
};

}  // namespace multiselect
