#include "pg/batch/grouping/group_table.h"

extern "C" {
#include <utils/datum.h>
}

namespace multiselect {
namespace {

std::span<KeyColumn> keys_of(AggState* node) {
    const AggStatePerHashData& hashing = *node->perhash;
    const std::span<KeyColumn> keys = make_array<KeyColumn>(static_cast<size_t>(hashing.numCols));
    for (size_t i = 0; i < keys.size(); ++i) {
        const int column = hashing.hashGrpColIdxInput[i];
        keys[i] = {
            column, TupleDescAttr(ExecGetResultType(outerPlanState(node)), column - 1)->attlen,
            hashing.eqfuncoids[i], hashing.aggnode->grpCollations[i], &hashing.hashfunctions[i]};
    }
    return keys;
}

}  // namespace

GroupTable::GroupTable(AggState* node, size_t most_state_bytes)
    : node_(node),
      keys_(keys_of(node), node->tmpcontext->ecxt_per_tuple_memory),
      kept_columns_(node->perhash->hashGrpColIdxInput,
                    static_cast<size_t>(node->perhash->numhashGrpCols)),
      group_bytes_(sizeof(Group) + keys_.words_per_row() * sizeof(uint64) +
                   static_cast<size_t>(node->numtrans) * sizeof(AggStatePerGroupData) +
                   kept_columns_.size() * sizeof(NullableDatum)),
      most_state_bytes_(most_state_bytes),
      has_large_states_(
          std::any_of(node->pertrans, node->pertrans + node->numtrans, may_start_large)) {}

size_t GroupTable::bytes() const {
    return MemoryContextMemAllocated(context(), true);
}

void GroupTable::clear() {
    // This also runs the callbacks that aggregates have registered.
    ReScanExprContext(node_->hashcontext);
    slots_ = {};
    slabs_ = {};
    first_ = last_ = nullptr;
    size_ = 0;
    reserved_ = 0;
    is_full_ = false;
}

void GroupTable::make_room_for(size_t rows) {
    if (!words_.empty()) pfree(words_.data());
    rows = std::min(std::bit_ceil(rows), kBatchRows);
    words_ =
        make_array<uint64>(rows * (keys_.words_per_row() + 1), node_->ss.ps.state->es_query_cxt);
    hashes_ = words_.last(rows);
}

// States may have grown since the last new group, so we look again for each batch that has one. A
// new state takes its memory only with its first row. If that may be much, the batch gets no more
// new groups than those so far suggest there is room for.
void GroupTable::measure() {
    const size_t used = bytes();
    const size_t limit = get_hash_memory_limit();
    const size_t most_reserved = limit + ExecutorNode::header_allowance();
    const size_t reserved = reserved_ + slots_.size_bytes();
    is_full_ = size_ > 0 && (used > limit || reserved >= most_reserved);
    const size_t room =
        size_ == 0 || is_full_ ? 0 : std::min((limit - used) / (used / size_), size_);
    const size_t unreserved =
        (most_reserved - std::min(most_reserved, reserved)) / (group_bytes_ + most_state_bytes_);
    most_groups_ =
        size_ + std::max<size_t>(has_large_states_ ? std::min(room, unreserved) : unreserved, 1);
}

GroupTable::Found GroupTable::find_groups(const Batch& batch, GroupStates* states) {
    if (slots_.empty()) resize(tuning::kFirstGroupSlots);
    most_groups_.reset();
    if (batch.rows.back() >= hashes_.size()) make_room_for(size_t{batch.rows.back()} + 1);
    if (keys_.are_plainly_same(batch) &&
        look_up(batch.with_rows(batch.rows.first(1)), states).all_have_groups) {
        std::fill(states + batch.rows.front(), states + batch.rows.back() + 1,
                  states[batch.rows.front()]);
        return {batch.rows, true, true};
    }
    return look_up(batch, states);
}

GroupTable::Found GroupTable::look_up(const Batch& batch, GroupStates* states) {
    keys_.encode(batch, words_.data());
    return with_constant_word_count(keys_.words_per_row(),
                                    [&](auto count) { return probe<count>(batch, states); });
}

template <size_t kWords>
GroupTable::Found GroupTable::probe(const Batch& batch, GroupStates* states) {
    const size_t count = kWords == std::dynamic_extent ? keys_.words_per_row() : kWords;
    for (const Row row : batch.rows) {
        hashes_[row] = hash_of_words(words_.data() + count * row, count);
        __builtin_prefetch(&slots_[hashes_[row] >> shift_]);
    }
    if (size_ > tuning::kGroupsInCache) {
        for (const Row row : batch.rows) __builtin_prefetch(slots_[hashes_[row] >> shift_]);
    }

    bool all_found = true;
    for (const Row& row : batch.rows) {
        const uint64* words = words_.data() + count * row;
        const auto matches = [&](Group* group) {
            uint64 difference = 0;
            for (size_t i = 0; i < count; ++i) difference |= words[i] ^ group->words()[i];
            return likely(difference == 0) &&
                   (likely(group->exact) || keys_.are_equal(batch, row, words, columns_of(group)));
        };
        // The table is at most half full, so an empty slot comes.
        size_t slot = hashes_[row] >> shift_;
        while (slots_[slot] != nullptr && !matches(slots_[slot]))
            slot = (slot + 1) & (slots_.size() - 1);
        Group* group = slots_[slot];
        if (unlikely(group == nullptr)) {
            if (!is_full_ && !most_groups_) measure();
            if (is_full_) {
                states[row] = nullptr;
                all_found = false;
                continue;
            }
            if (size_ == most_groups_) return {{batch.rows.data(), &row}, true};
            group = add_group(batch, row);
        }
        states[row] = reinterpret_cast<GroupStates>(group->words() + count);
    }
    return {batch.rows, all_found};
}

GroupTable::Group* GroupTable::add_group(const Batch& batch, Row row) {
    std::span<std::byte> memory = slabs_.cut(group_bytes_, group_bytes_);
    if (memory.empty()) {
        slabs_.grow(std::max(group_bytes_, std::clamp(slabs_.held(), tuning::kFirstSlab,
                                                      tuning::kLargestSegment)),
                    context());
        memory = slabs_.cut(group_bytes_, group_bytes_);
    }
    const uint64* words = words_.data() + keys_.words_per_row() * row;
    auto* group = new (memory.data()) Group{nullptr, keys_.are_exact(words)};
    std::copy_n(words, keys_.words_per_row(), group->words());
    initialize_states(node_, states_of(group));

    NullableDatum* kept = columns_of(group);
    for (const AttrNumber number : kept_columns_) {
        const FormData_pg_attribute* type =
            TupleDescAttr(ExecGetResultType(outerPlanState(node_)), number - 1);
        *kept = batch.column(number).at(row);
        if (!kept->isnull && !type->attbyval) {
            kept->value =
                in_context(context(), [&] { return datumCopy(kept->value, false, type->attlen); });
            reserved_ += chunk_bytes(datumGetSize(kept->value, false, type->attlen));
        }
        ++kept;
    }

    (first_ == nullptr ? first_ : last_->next) = group;
    last_ = group;
    // A collision is a mispredicted branch, so a table that is small anyway is kept emptier.
    ++size_;
    reserved_ += group_bytes_ + most_state_bytes_;
    if (size_ * (size_ <= tuning::kGroupsInCache ? 8 : 2) > slots_.size()) {
        resize(2 * slots_.size());
    } else {
        insert(group, hashes_[row]);
    }
    return group;
}

void GroupTable::insert(Group* group, uint64 hash) {
    size_t slot = hash >> shift_;
    while (slots_[slot] != nullptr) slot = (slot + 1) & (slots_.size() - 1);
    slots_[slot] = group;
}

void GroupTable::resize(size_t slot_count) {
    if (!slots_.empty()) pfree(slots_.data());
    slots_ = make_array<Group*>(slot_count, context());
    std::ranges::fill(slots_, nullptr);
    shift_ = 64 - std::countr_zero(slot_count);
    for (Group* group = first_; group != nullptr; group = group->next) {
        CHECK_FOR_INTERRUPTS();
        insert(group, hash_of_words(group->words(), keys_.words_per_row()));
    }
}

}  // namespace multiselect
