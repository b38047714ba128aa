#include "pg/batch/input/join/lookup_table.h"

extern "C" {
#include <access/detoast.h>
#include <nodes/nodeFuncs.h>
#include <utils/datum.h>
#include <utils/lsyscache.h>
}

namespace multiselect {
namespace {

// Returns the number of slots for that many entries. A collision costs a mispredicted branch, so a
// small table, whose slots take little memory anyway, is kept emptier than a large one.
size_t slots_for(size_t entries) {
    return std::max(2 * entries, std::min(8 * entries, 8 * tuning::kGroupsInCache));
}

}  // namespace

// Each variable-length key adds four words to an entry, besides the copy of its value: two key
// words and a NullableDatum.
double LookupTable::bytes_for(double rows, int columns, int width, const List* clauses) {
    constexpr int kWord = sizeof(Datum);
    int bytes = std::max(columns * kWord, width) + 2 * kWord;
    for (const OpExpr* clause : items_of<OpExpr>(clauses)) {
        if (get_typlen(exprType(static_cast<Node*>(linitial(clause->args)))) < 0)
            bytes += 4 * kWord;
    }
    return rows * bytes;
}

LookupTable::LookupTable(TupleDesc layout, const Bitmapset* kept, std::span<const KeyColumn> keys,
                         MemoryContext scratch_context)
    : keys_(keys, scratch_context),
      key_columns_(keys),
      kept_(make_array<Kept>(static_cast<size_t>(bms_num_members(kept)))),
      values_at_(keys_.words_per_row() + (keys_.may_need_values()
                                              ? keys.size() * sizeof(NullableDatum) / sizeof(uint64)
                                              : 0)),
      nulls_at_(values_at_ + kept_.size()),
      entry_words_(nulls_at_ + MAXALIGN(kept_.size()) / sizeof(uint64)),
      context_(AllocSetContextCreate(CurrentMemoryContext, "multiselect lookup table",
                                     ALLOCSET_DEFAULT_SIZES)) {
    Kept* next = kept_.data();
    for_each_member(kept, [&](int number) {
        const FormData_pg_attribute* type = TupleDescAttr(layout, number - 1);
        *next++ = {number, type->attlen, type->attbyval};
    });
}

void LookupTable::clear() {
    MemoryContextReset(context_);
    entries_ = {};
    slots_ = {};
    size_ = 0;
    values_ = {};
    recent_values_ = {};
}

void LookupTable::begin(double expected_rows) {
    clear();
    entries_ = make_array<uint64>(entry_words_, context_);
    std::ranges::fill(entries_, 0);
    std::fill_n(reinterpret_cast<bool*>(entry(0) + nulls_at_), kept_.size(), true);
    expected_ = static_cast<size_t>(std::min(expected_rows, double{PG_INT32_MAX}));
}

// Grows the table, if needed, to hold `entries` entries. Returns false if that would exceed the
// hash memory limit.
//
// The table starts at the planner's row estimate, and doubles from there. But memory must remain
// for by-reference values. So we estimate how many more entries would fit with values of the
// average size so far (`left`), and grow by at most half of that, unless the caller needs more.
bool LookupTable::make_room(size_t entries) {
    const size_t capacity = entries_.size() / entry_words_ - 1;
    if (entries <= capacity) return true;
    const size_t limit = get_hash_memory_limit();
    const size_t entry_bytes = entry_words_ * sizeof(uint64);
    const size_t left =
        (limit - std::min(limit, bytes())) /
        (entry_bytes + 2 * sizeof(uint32) + values_.held() / std::max<size_t>(size_, 1));
    const size_t wanted =
        std::max(entries, std::min(std::max(2 * capacity, expected_), capacity + left / 2));
    // If the slots would take over an eighth of the limit, even a small table gets only two for
    // each entry. The number of slots is odd, so that "Buckets" in EXPLAIN tells this table from
    // the server's, which has a power of two.
    const size_t slot_count =
        1 + (slots_for(wanted) * sizeof(uint32) <= limit / 8 ? slots_for(wanted) : 2 * wanted);
    if (wanted >= PG_INT32_MAX ||
        (wanted + 1) * entry_bytes + slot_count * sizeof(uint32) + values_.held() > limit)
        return false;

    if (!slots_.empty()) pfree(slots_.data());
    entries_ = {static_cast<uint64*>(repalloc_huge(entries_.data(), (wanted + 1) * entry_bytes)),
                (wanted + 1) * entry_words_};
    slots_ = make_array<uint32>(slot_count, context_);
    std::ranges::fill(slots_, 0);
    for (uint32 number = 1; number <= size_; ++number) {
        CHECK_FOR_INTERRUPTS();
        size_t slot = start_of(hash_of_words(entry(number), keys_.words_per_row()));
        while (slots_[slot] != 0) slot = slot + 1 == slots_.size() ? 0 : slot + 1;
        slots_[slot] = number;
    }
    return true;
}

// Returns a copy of a by-reference value in the table's memory, or nullopt if the copy would not
// fit. Equal values may share one copy.
std::optional<Datum> LookupTable::keep(Datum value, int length) {
    auto* stored = reinterpret_cast<varlena*>(DatumGetPointer(value));
    // An indirect or expanded TOAST pointer refers to memory of the plan node that made it, which
    // will not last as long as the table.
    if (length == -1 && VARATT_IS_EXTERNAL(stored) && !VARATT_IS_EXTERNAL_ONDISK(stored)) {
        varlena* flat = detoast_external_attr(stored);
        const std::optional<Datum> copy = keep(PointerGetDatum(flat), length);
        pfree(flat);
        return copy;
    }
    const std::string_view given(reinterpret_cast<const char*>(stored),
                                 datumGetSize(value, false, length));
    if (recent_values_.empty()) {
        recent_values_ = make_array<std::string_view>(tuning::kRecentLookupValues, context_);
        std::ranges::fill(recent_values_, std::string_view());
    }
    std::string_view& recent = recent_values_[hash_of_bytes(given) % tuning::kRecentLookupValues];
    if (recent == given) return PointerGetDatum(recent.data());

    const size_t size = MAXALIGN(given.size());
    std::span<std::byte> memory = values_.cut(size, size);
    if (memory.empty()) {
        const size_t slab = std::max(size, std::clamp(MAXALIGN(values_.held() / 8),
                                                      tuning::kFirstSlab, tuning::kLargestSegment));
        if (bytes() + slab > get_hash_memory_limit()) return std::nullopt;
        values_.grow(slab, context_);
        memory = values_.cut(size, size);
    }
    recent = {static_cast<const char*>(std::memcpy(memory.data(), given.data(), given.size())),
              given.size()};
    return PointerGetDatum(recent.data());
}

// Fills all parts of `entry` but the key words, which the caller has written. Returns false if a
// value does not fit.
bool LookupTable::fill(uint64* entry, const Batch& batch, Row row) {
    const auto store = [&](Datum& to, int number, int length) {
        const std::optional<Datum> copy = keep(batch.column(number).values[row], length);
        to = copy.value_or(0);
        return copy.has_value();
    };
    if (keys_.may_need_values() && !keys_.are_exact(entry)) {
        auto* next = reinterpret_cast<NullableDatum*>(entry + keys_.words_per_row());
        for (const KeyColumn& key : key_columns_) {
            *next = batch.column(key.column).at(row);
            // Of the key types that KeyWords::is_fast accepts, only uuid and the variable-length
            // ones are passed by reference.
            const bool by_reference =
                key.length < 0 || key.length > static_cast<int>(sizeof(Datum));
            if (by_reference && !store(next->value, key.column, key.length)) return false;
            ++next;
        }
    }
    for (size_t i = 0; i < kept_.size(); ++i) {
        const NullableDatum datum = batch.column(kept_[i].number).at(row);
        reinterpret_cast<bool*>(entry + nulls_at_)[i] = datum.isnull;
        entry[values_at_ + i] = datum.value;
        if (!datum.isnull && !kept_[i].by_value &&
            !store(entry[values_at_ + i], kept_[i].number, kept_[i].length))
            return false;
    }
    return true;
}

// Returns an array with two parts: the key words of each row, and from word kBatchRows *
// keys.words_per_row() on, the slot at which each row's search starts. It also prefetches those
// slots.
uint64* LookupTable::words_for(const Batch& batch, const KeyWords& keys, const ScanMemory& memory) {
    const size_t count = keys.words_per_row();
    uint64* words =
        words_.get(memory, [&] { return make_array<uint64>(kBatchRows * (count + 1)).data(); });
    keys.encode(batch, words);
    uint64* starts = words + kBatchRows * count;
    with_constant_word_count(count, [&](auto constant) {
        const size_t stride = constant == std::dynamic_extent ? count : constant;
        for (const Row row : batch.rows) {
            starts[row] = start_of(hash_of_words(words + stride * row, stride));
            __builtin_prefetch(&slots_[starts[row]]);
        }
    });
    return words;
}

// Returns the slot that has the row's key, or the empty one where it belongs.
template <size_t kWords>
inline uint32& LookupTable::search(const Batch& batch, Row row, const KeyWords& keys,
                                   const uint64* words, size_t slot) const {
    const size_t count = kWords == std::dynamic_extent ? keys.words_per_row() : kWords;
    const bool has_values = values_at_ > count;
    words += count * row;
    for (; slots_[slot] != 0; slot = slot + 1 == slots_.size() ? 0 : slot + 1) {
        const uint64* other = entry(slots_[slot]);
        uint64 difference = 0;
        for (size_t i = 0; i < count; ++i) difference |= words[i] ^ other[i];
        if (likely(difference == 0) &&
            (!has_values || keys.are_equal(batch, row, words,
                                           reinterpret_cast<const NullableDatum*>(other + count))))
            break;
    }
    return slots_[slot];
}

LookupTable::Outcome LookupTable::add(const Batch& batch, bool may_repeat,
                                      const ScanMemory& memory) {
    if (!make_room(size_ + batch.rows.size())) return Outcome::kNoRoom;
    const size_t count = keys_.words_per_row();
    const uint64* words = words_for(batch, keys_, memory);
    for (const Row row : batch.rows) {
        uint32& slot =
            search<std::dynamic_extent>(batch, row, keys_, words, words[kBatchRows * count + row]);
        if (slot != 0) {
            if (may_repeat) continue;
            return Outcome::kRepeatedKey;
        }
        std::copy_n(words + count * row, count, entry(size_ + 1));
        if (!fill(entry(size_ + 1), batch, row)) return Outcome::kNoRoom;
        slot = static_cast<uint32>(++size_);
    }
    return Outcome::kAdded;
}

void LookupTable::find(const Batch& batch, const KeyWords& keys, Entry* found,
                       const ScanMemory& memory) {
    if (size_ == 0) {
        for (const Row row : batch.rows) found[row] = nullptr;
        return;
    }
    const uint64* words = words_for(batch, keys, memory);
    const uint64* starts = words + kBatchRows * keys.words_per_row();
    if (size_ > tuning::kGroupsInCache) {
        for (const Row row : batch.rows) __builtin_prefetch(entry(slots_[starts[row]]));
    }
    with_constant_word_count(keys.words_per_row(), [&](auto count) {
        for (const Row row : batch.rows) {
            const uint32 number = search<count>(batch, row, keys, words, starts[row]);
            found[row] = number != 0 ? entry(number) : nullptr;
        }
    });
}

void LookupTable::read(const Entry* found, Rows rows, const Column* columns) const {
    const Entry missing = entry(0);
    for (size_t i = 0; i < kept_.size(); ++i) {
        const Column column = columns[kept_[i].number - 1];
        const size_t value_at = values_at_ + i;
        const size_t null_at = nulls_at_ * sizeof(uint64) + i;
        for (const Row row : rows) {
            const Entry own = found[row] != nullptr ? found[row] : missing;
            column.set(row, {own[value_at], reinterpret_cast<const bool*>(own)[null_at]});
        }
    }
}

}  // namespace multiselect
