#include "pg/tally/index.h"

#include "pg/tally/fixed_argument.h"

extern "C" {
#include <utils/datum.h>
}

namespace multiselect {
namespace {

// The indexes that hold memory, newest first, and the sum of their ListEntry::bytes.
dlist_head all_indexes = DLIST_STATIC_INIT(all_indexes);
size_t bytes_of_all_indexes = 0;

size_t memory_limit() {
    return work_mem * tuning::kKiB;
}

}  // namespace

TallyIndex::TallyIndex(MemoryContext parent)
    : context_(
          AllocSetContextCreate(parent, "multiselect tally index", ALLOCSET_START_SMALL_SIZES)) {
    on_parent_reset_.func = [](void* index) {
        static_cast<TallyIndex*>(index)->remove_from_list();
    };
    on_parent_reset_.arg = this;
    MemoryContextRegisterResetCallback(parent, &on_parent_reset_);
}

// Unless the argument is fixed, only its bytes prove that a tally is the same. For one in a TOAST
// table, those of its pointer do.
bool TallyIndex::follow(FunctionCallInfo fcinfo) {
    if (stage_ != Stage::kSeenOnce && is_fixed_.value_or(false)) return stage_ == Stage::kBuilt;
    const Datum tally = PG_GETARG_DATUM(0);
    const auto* passed = DatumGetPointer(tally);
    const Bytes bytes(reinterpret_cast<const std::byte*>(passed), VARSIZE_ANY(passed));
    if (bytes.size() != stored_.size() ||
        std::memcmp(bytes.data(), stored_.data(), bytes.size()) != 0) {
        clear();
        const bool refers_to_memory =
            VARATT_IS_EXTERNAL(passed) && !VARATT_IS_EXTERNAL_ONDISK(passed);
        if (!refers_to_memory && bytes.size() <= memory_limit()) remember(bytes);
        return false;
    }
    if (stage_ != Stage::kSeenOnce) return stage_ == Stage::kBuilt;
    if (!is_fixed_) is_fixed_ = is_fixed_argument(*fcinfo->flinfo, 0);
    remove_from_list();
    if (build(tally)) {
        add_to_list();
        stage_ = Stage::kBuilt;
        return true;
    }
    // Free the entries that did fit.
    clear();
    remember(bytes);
    stage_ = Stage::kTooLarge;
    return false;
}

void TallyIndex::remember(Bytes passed) {
    make_room(passed.size());
    const std::span<std::byte> copy = make_array<std::byte>(passed.size(), context_);
    std::ranges::copy(passed, copy.begin());
    stored_ = copy;
    add_to_list();
}

void TallyIndex::clear() {
    remove_from_list();
    stored_ = {};
    stage_ = Stage::kSeenOnce;
    MemoryContextReset(context_);
}

// Empties the oldest other indexes until this one, which must not be listed, can grow by `bytes`.
// No other index is in use meanwhile, because a call's result never points into its index.
void TallyIndex::make_room(size_t bytes) const {
    while (bytes_of_all_indexes > 0 &&
           bytes_of_all_indexes + context_->mem_allocated + bytes > 2 * memory_limit())
        reinterpret_cast<ListEntry*>(dlist_tail_node(&all_indexes))->index->clear();
}

void TallyIndex::add_to_list() {
    listed_.bytes = context_->mem_allocated;
    bytes_of_all_indexes += listed_.bytes;
    dlist_push_head(&all_indexes, &listed_.node);
}

void TallyIndex::remove_from_list() {
    if (listed_.bytes == 0) return;
    bytes_of_all_indexes -= std::exchange(listed_.bytes, 0);
    dlist_delete(&listed_.node);
}

bool TallyIndex::build(Datum tally) {
    const size_t limit = memory_limit();
    TallyReader reader(tally);
    element_ = &reader.element();
    const auto count = static_cast<size_t>(reader.entries());
    if (count > limit / sizeof(Entry)) return false;
    make_room(count * sizeof(Entry));
    entries_ = make_array<Entry>(count, context_);
    Rank total = 0;
    for (size_t i = 0; reader.next(); ++i) {
        if (context_->mem_allocated > limit) return false;
        make_room(0);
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
