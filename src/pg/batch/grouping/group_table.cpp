#include "pg/batch/grouping/group_table.h"

#include "pg/batch/prefetch_queue.h"

extern "C" {
#include <utils/datum.h>
}

namespace multiselect {

GroupTable::GroupTable(std::span<const KeyColumn> keys, const GroupLayout& layout,
                       GroupMemory& memory, MemoryContext scratch_context)
    : keys_(keys, scratch_context),
      layout_(layout),
      memory_(memory),
      kept_columns_(make_array<int>(
          keys.size() + static_cast<size_t>(bms_num_members(layout.dependent_columns)))),
      group_bytes_(sizeof(Group) + keys_.words_per_row() * sizeof(uint64) +
                   layout.accumulators.size() * sizeof(AggStatePerGroupData) +
                   kept_columns_.size() * sizeof(NullableDatum)) {
    auto next = std::ranges::transform(keys, kept_columns_.begin(), &KeyColumn::column).out;
    for_each_member(layout.dependent_columns, [&](int number) { *next++ = number; });
}

void GroupTable::forget() {
    slots_ = {};
    slabs_ = {};
    first_ = last_ = nullptr;
    size_ = 0;
}

void GroupTable::add_group_without_keys() {
    resize(tuning::kFirstGroupSlots);
    Group* group = add_group(nullptr, hash_of_words(nullptr, 0));
    std::fill_n(columns_of(group), kept_columns_.size(), NullableDatum{0, true});
}

GroupTable::Found GroupTable::find_groups(const Batch& batch, GroupStates* states) {
    if (slots_.empty()) resize(tuning::kFirstGroupSlots);
    const size_t rows = size_t{batch.rows.back()} + 1;
    hashes_ = memory_.scratch(rows * (keys_.words_per_row() + 1)).data();
    words_ = hashes_ + rows;
    if (keys_.have_identical_datums(batch) &&
        look_up(batch.with_rows(batch.rows.first(1)), states).all_have_groups) {
        std::fill(states + batch.rows.front(), states + batch.rows.back() + 1,
                  states[batch.rows.front()]);
        return {true, true};
    }
    return look_up(batch, states);
}

GroupTable::Found GroupTable::look_up(const Batch& batch, GroupStates* states) {
    prefetch_queue.issue_some();
    keys_.encode(batch, words_);
    prefetch_queue.issue_some();
    return with_constant_word_count(keys_.words_per_row(),
                                    [&](auto count) { return probe<count>(batch, states); });
}

template <size_t kWords>
GroupTable::Found GroupTable::probe(const Batch& batch, GroupStates* states) {
    const size_t count = kWords == std::dynamic_extent ? keys_.words_per_row() : kWords;
    for (const Row row : batch.rows) {
        hashes_[row] = hash_of_words(words_ + count * row, count);
        __builtin_prefetch(&slots_[hashes_[row] >> shift_]);
    }
    if (size_ > tuning::kGroupsInCache) {
        for (const Row row : batch.rows) __builtin_prefetch(slots_[hashes_[row] >> shift_]);
    }

    bool all_found = true;
    for (const Row row : batch.rows) {
        const uint64* words = words_ + count * row;
        const auto matches = [&](Group* group) {
            uint64 difference = 0;
            for (size_t i = 0; i < count; ++i) difference |= words[i] ^ group->words()[i];
            return likely(difference == 0) &&
                   (likely(group->exact) || keys_.are_equal(batch, row, words, columns_of(group)));
        };
        // The table is at most half full, so the search always ends at an empty slot or a match.
        size_t slot = hashes_[row] >> shift_;
        while (slots_[slot] != nullptr && !matches(slots_[slot]))
            slot = (slot + 1) & (slots_.size() - 1);
        Group* group = slots_[slot];
        if (unlikely(group == nullptr)) {
            if (!memory_.admits_group()) {
                states[row] = nullptr;
                all_found = false;
                continue;
            }
            group = add_group(words, hashes_[row]);
            keep_columns(group, batch, row);
        }
        states[row] = reinterpret_cast<GroupStates>(group->words() + count);
    }
    return {all_found};
}

GroupTable::Group* GroupTable::add_group(const uint64* words, uint64 hash) {
    std::span<std::byte> memory = slabs_.cut(group_bytes_, group_bytes_);
    if (memory.empty()) {
        slabs_.grow(std::max(group_bytes_, std::clamp(slabs_.held(), tuning::kFirstSlab,
                                                      tuning::kLargestSegment)),
                    memory_.context());
        memory = slabs_.cut(group_bytes_, group_bytes_);
    }
    auto* group = new (memory.data()) Group{nullptr, keys_.are_exact(words)};
    std::copy_n(words, keys_.words_per_row(), group->words());
    std::ranges::transform(layout_.accumulators, states_of(group), &Accumulator::start);

    (first_ == nullptr ? first_ : last_->next) = group;
    last_ = group;
    // Each collision costs a mispredicted branch. So a small table, where empty slots take little
    // memory, is kept at most one eighth full, and a large one at most half full.
    ++size_;
    memory_.reserve(group_bytes_ + layout_.most_state_bytes);
    if (size_ * (size_ <= tuning::kGroupsInCache ? 8 : 2) > slots_.size()) {
        resize(2 * slots_.size());
    } else {
        insert(group, hash);
    }
    return group;
}

void GroupTable::keep_columns(Group* group, const Batch& batch, Row row) {
    NullableDatum* kept = columns_of(group);
    for (const int number : kept_columns_) {
        const FormData_pg_attribute* type = TupleDescAttr(layout_.input, number - 1);
        *kept = batch.column(number).at(row);
        if (!kept->isnull && !type->attbyval) {
            kept->value = in_context(memory_.context(),
                                     [&] { return datumCopy(kept->value, false, type->attlen); });
            memory_.reserve(chunk_bytes(datumGetSize(kept->value, false, type->attlen)));
        }
        ++kept;
    }
}

void GroupTable::insert(Group* group, uint64 hash) {
    size_t slot = hash >> shift_;
    while (slots_[slot] != nullptr) slot = (slot + 1) & (slots_.size() - 1);
    slots_[slot] = group;
}

void GroupTable::resize(size_t slot_count) {
    memory_.reserve((slot_count - slots_.size()) * sizeof(void*));
    if (!slots_.empty()) pfree(slots_.data());
    slots_ = make_array<Group*>(slot_count, memory_.context());
    std::ranges::fill(slots_, nullptr);
    shift_ = 64 - std::countr_zero(slot_count);
    for (Group* group = first_; group != nullptr; group = group->next) {
        CHECK_FOR_INTERRUPTS();
        insert(group, hash_of_words(group->words(), keys_.words_per_row()));
    }
}

}  // namespace multiselect
