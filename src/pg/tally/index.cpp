#include "pg/tally/index.h"

#include "pg/tally/fixed_argument.h"

extern "C" {
#include <utils/datum.h>
}

namespace multiselect {

TallyIndex::TallyIndex(MemoryContext parent)
    : context_(
          AllocSetContextCreate(parent, "multiselect tally index", ALLOCSET_START_SMALL_SIZES)) {}

// Unless the argument is fixed, only its bytes prove that a tally is the same. For one in a TOAST
// table, those of its pointer do.
bool TallyIndex::follow(FunctionCallInfo fcinfo) {
    if (is_fixed_.value_or(false)) return stage_ == Stage::kBuilt;
    const Datum tally = PG_GETARG_DATUM(0);
    const auto* passed = DatumGetPointer(tally);
    const Bytes bytes(reinterpret_cast<const std::byte*>(passed), VARSIZE_ANY(passed));
    if (bytes.size() == stored_.size() &&
        std::memcmp(bytes.data(), stored_.data(), bytes.size()) == 0) {
        if (stage_ == Stage::kSeenOnce) stage_ = build(tally) ? Stage::kBuilt : Stage::kTooLarge;
        if (!is_fixed_) is_fixed_ = is_fixed_argument(*fcinfo->flinfo, 0);
        return stage_ == Stage::kBuilt;
    }
    stored_ = {};
    stage_ = Stage::kSeenOnce;
    MemoryContextReset(context_);
    const bool refers_to_memory = VARATT_IS_EXTERNAL(passed) && !VARATT_IS_EXTERNAL_ONDISK(passed);
    if (refers_to_memory || bytes.size() > work_mem * tuning::kKiB) return false;
    const std::span<std::byte> copy = make_array<std::byte>(bytes.size(), context_);
    std::ranges::copy(bytes, copy.begin());
    stored_ = copy;
    return false;
}

bool TallyIndex::build(Datum tally) {
    const size_t limit = work_mem * tuning::kKiB;
    TallyReader reader(tally);
    element_ = &reader.element();
    const auto count = static_cast<size_t>(reader.entries());
    if (count > limit / sizeof(Entry)) return false;
    entries_ = make_array<Entry>(count, context_);
    Rank total = 0;
    for (size_t i = 0; reader.next(); ++i) {
        if (context_->mem_allocated > limit) return false;
        total += reader.count();
        entries_[i] = {
            in_context(
                context_,
                [&] { return datumCopy(reader.value(), element_->by_value, element_->length); }),
            total};
    }
    return true;
}

Datum TallyIndex::at(Rank rank) const {
    return std::ranges::lower_bound(entries_, rank, {}, &Entry::up_to_here)->value;
}

Rank TallyIndex::count_within(IsWithin is_within, Datum limit) const {
    const auto beyond = std::ranges::partition_point(
        entries_, [&](const Entry& entry) { return is_within(*element_, entry.value, limit); });
    return beyond == entries_.begin() ? 0 : std::prev(beyond)->up_to_here;
}

}  // namespace multiselect
