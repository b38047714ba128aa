// Makes repeated questions about one tally quick. A tally's entries can only be read in order, so a
// function that gets the same one again keeps them in an array, with their running counts.
//
// Each call in a plan has its own index, and the planner copies a call into the scan of every
// partition. So the indexes of a backend are kept in one list. An index may take work_mem, and all
// together twice as much. One that needs more room than is left empties the oldest others.
#pragma once

#include "pg/selection/ranked_values.h"
#include "pg/tally/tally.h"

extern "C" {
#include <lib/ilist.h>
}

namespace multiselect {

// Whether a value is at most some limit.
using IsWithin = bool (*)(const TallyElement& element, Datum value, Datum limit);

class TallyIndex final : public RankedValues {
  public:
    // The index lives in a child of that context.
    explicit TallyIndex(MemoryContext parent);
    TallyIndex(const TallyIndex&) = delete;
    TallyIndex& operator=(const TallyIndex&) = delete;

    // Returns whether the index now has the tally in the call's first argument. It has one from the
    // second call in a row on, if that fits in work_mem.
    bool follow(FunctionCallInfo fcinfo);

    const TallyElement& element() const { return *element_; }
    Rank size() const override { return entries_.empty() ? 0 : entries_.back().up_to_here; }
    Datum at(Rank rank) const override;
    Rank count_within(IsWithin is_within, Datum limit) const;

  private:
    struct Entry {
        Datum value;
        Rank up_to_here;
    };
    enum class Stage : uint8_t { kSeenOnce, kBuilt, kTooLarge };

    struct ListEntry {
        dlist_node node;
        TallyIndex* index;
        size_t bytes;  // what the index had allocated when it was listed; 0 if it is not listed
    };

    void remember(Bytes passed);
    bool build(Datum tally);
    void clear();
    void make_room(size_t bytes) const;
    void add_to_list();
    void remove_from_list();

    MemoryContext context_;
    ListEntry listed_{{}, this, 0};
    MemoryContextCallback on_parent_reset_{};
    Bytes stored_;  // a copy of the latest tally as it was passed, which may be a TOAST pointer
    Stage stage_ = Stage::kSeenOnce;
    std::optional<bool> is_fixed_;  // whether every call has the same tally, once one has repeated
    const TallyElement* element_ = nullptr;
    std::span<Entry> entries_;
};

}  // namespace multiselect
