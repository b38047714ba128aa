#include "pg/selection/unique_by_bytes.h"

#include "pg/selection/run_storage.h"
#include "pg/values/equality_words.h"

namespace multiselect {
namespace {

// What tells records apart: not the abbreviated key, which only some may have, nor a weight.
std::string_view identity_of(RecordPointer record, Weighting weighting) {
    const size_t weight = weighting == Weighting::kNone ? 0 : sizeof(Rank);
    return {reinterpret_cast<const char*>(&record->size),
            record->size - sizeof(record->key) - weight};
}

template <class Value>
uint64 hash_of(Value value, Weighting weighting, uint64 seed) {
    uint64 hash = 0;
    if constexpr (std::is_pointer_v<Value>) {
        hash = hash_of_bytes(identity_of(value, weighting));
    } else {
        hash = static_cast<uint64>(value);
    }
    return mix_word((hash + seed) * 0xC2B2'AE3D'27D4'EB4F);
}

// Of keys, or of copies of records. A slot that holds zero is empty.
template <class Value>
class ValueSet {
  public:
    enum Outcome : uint8_t { kKnown, kAdded, kNoRoom };

    // `counts` is null, or has room for a number for each slot.
    ValueSet(std::span<Value> slots, Rank* counts, Weighting weighting, RunStorage<Value>& copies)
        : slots_(slots), counts_(counts), weighting_(weighting), copies_(copies) {
        clear();
    }

    void clear() {
        for (std::span<Value> rest = slots_; !rest.empty();) {
            CHECK_FOR_INTERRUPTS();
            const size_t count = std::min(rest.size(), tuning::kHugePage / sizeof(Value));
            std::ranges::fill(rest.first(count), Value{});
            rest = rest.subspan(count);
        }
        copies_.forget();
        size_ = payload_ = 0;
        zeros_ = 0;
    }

    size_t size() const { return size_; }
    void prefetch(uint64 hash) const { __builtin_prefetch(&slots_[start_of(hash)]); }

    Outcome insert(Value value, uint64 hash) {
        if (unlikely(value == Value{})) return zeros_++ > 0 ? kKnown : kAdded;
        // At most half of the slots are taken, so an empty one comes.
        size_t i = start_of(hash);
        for (; slots_[i] != Value{}; i = i + 1 == slots_.size() ? 0 : i + 1) {
            if (!are_same(slots_[i], value)) continue;
            if (counts_ != nullptr) counts_[i] += weight_of(value);
            return kKnown;
        }
        if (2 * size_ >= slots_.size() || payload_ > copies_.payload_limit()) return kNoRoom;
        slots_[i] = copies_.retain(value);
        payload_ += copies_.payload_bytes(value);
        if (counts_ != nullptr) counts_[i] = weight_of(value);
        ++size_;
        return kAdded;
    }

    template <class Visit>
    void visit_counts(const Visit& visit) const {
        if (zeros_ > 0) visit(Value{}, zeros_);
        for (size_t i = 0; i < slots_.size(); ++i) {
            CHECK_FOR_INTERRUPTS();
            if (slots_[i] != Value{}) visit(slots_[i], counts_[i]);
        }
    }

  private:
    bool are_same(Value a, Value b) const {
        if constexpr (std::is_pointer_v<Value>)
            return identity_of(a, weighting_) == identity_of(b, weighting_);
        return a == b;
    }
    Rank weight_of(Value value) const {
        if constexpr (std::is_pointer_v<Value>) return count_in(value, weighting_);
        return 1;
    }
    size_t start_of(uint64 hash) const {
        return static_cast<size_t>(uint128{hash} * slots_.size() >> 64);
    }

    std::span<Value> slots_;
    Rank* counts_;
    Weighting weighting_;
    RunStorage<Value>& copies_;
    size_t size_ = 0;
    size_t payload_ = 0;
    Rank zeros_ = 0;
};

enum class Sifting : uint8_t { kRough, kExact, kCounting };

// Sends values through a set. Those for which it has no room are divided among runs by their hash,
// and each run gets a set of its own; or in a rough sifting, the set starts anew.
template <class Value>
class Sieve {
  public:
    Sieve(const Collected& collected, size_t memory, Sifting sifting, Callback<Datum, Rank> visit)
        : collected_(collected),
          is_exact_(sifting != Sifting::kRough),
          is_counting_(sifting == Sifting::kCounting),
          visit_(visit),
          set_memory_(is_exact_ ? memory / 4 * 3 : memory),
          slot_memory_(kHasPayload ? set_memory_ / 4 : set_memory_),
          storage_(memory - set_memory_,
                   kHasPayload ? collected.memory.workspace.record_context() : nullptr,
                   set_memory_ - slot_memory_, unreported_) {}

    void run() {
        StoredValues<Value> values(collected_.values, unreported_);
        sift(values, 0);
        storage_.forget();
        storage_.close();
        collected_.memory.workspace.give_back(collected_.memory.guaranteed());
    }

  private:
    static constexpr bool kHasPayload = std::is_pointer_v<Value>;
    using Set = ValueSet<Value>;

    // None if all values fit. They are made before the scan, as that spills the other runs.
    std::span<funnel::Run<Value>*> create_runs(const funnel::Sequence<Value>& values,
                                               size_t slot_count) {
        const size_t sets =
            std::max((2 * static_cast<size_t>(values.size()) - 1) / slot_count,
                     kHasPayload ? values.payload_bytes() / storage_.payload_limit() : 0);
        if (!is_exact_ || sets == 0) return {};
        const auto runs =
            make_array<funnel::Run<Value>*>(std::min(2 * sets, tuning::kMostHashRuns));
        std::ranges::generate(runs, [&] { return &storage_.create_run(); });
        return runs;
    }

    void sift(funnel::Sequence<Value>& values, uint64 seed) {
        check_stack_depth();
        if (values.size() == 0) return;
        const size_t count_bytes = is_counting_ ? sizeof(Rank) : 0;
        const size_t slot_bytes = sizeof(Value) + count_bytes;
        const size_t slot_count =
            std::min({2 * static_cast<size_t>(values.size()), slot_memory_ / 2 / slot_bytes * 2,
                      tuning::kMostSetSlots});
        const std::span<funnel::Run<Value>*> runs = create_runs(values, slot_count);
        std::byte* memory = collected_.memory.workspace.borrow(slot_count * slot_bytes).data();
        const Weighting weighting = collected_.type.weighting();
        Set set({reinterpret_cast<Value*>(memory + slot_count * count_bytes), slot_count},
                is_counting_ ? reinterpret_cast<Rank*>(memory) : nullptr, weighting, storage_);
        values.scan([&](std::span<const Value> rest) {
            std::array<uint64, tuning::kPrefetchedSlots> hashes;
            while (!rest.empty()) {
                CHECK_FOR_INTERRUPTS();
                const size_t count = std::min(rest.size(), hashes.size());
                if (to_let_through_ >= count) {
                    to_let_through_ -= count;
                    for (const Value value : rest.first(count)) emit(value);
                } else {
                    for (size_t i = 0; i < count; ++i)
                        set.prefetch(hashes[i] = hash_of(rest[i], weighting, seed));
                    for (size_t i = 0; i < count; ++i) pass(rest[i], hashes[i], set, runs);
                }
                rest = rest.subspan(count);
            }
        });
        if (is_counting_) set.visit_counts([&](Value value, Rank count) { emit(value, count); });
        for (funnel::Run<Value>* run : runs) sift(*run, seed + 0x9E37'79B9'7F4A'7C15);
        if (!runs.empty()) pfree(static_cast<void*>(runs.data()));
    }

    void pass(Value value, uint64 hash, Set& set, std::span<funnel::Run<Value>*> runs) {
        const typename Set::Outcome outcome = set.insert(value, hash);
        if (outcome == Set::kKnown) {
            ++repeats_;
            return;
        }
        if (outcome == Set::kNoRoom) {
            if (is_exact_) return runs[(hash >> 32) * runs.size() >> 32]->append({&value, 1});
            if (std::exchange(repeats_, 0) * tuning::kLooksPerHit < set.size())
                to_let_through_ = tuning::kSkippedPerLook * set.size();
            set.clear();
        }
        if (!is_counting_) emit(value);
    }

    void emit(Value value, Rank count = 1) {
        if constexpr (kHasPayload) {
            visit_(collected_.type.value_in(value), count);
        } else {
            const KeyKind kind = collected_.type.key_kind();
            const Datum made = value_of(kind, value);
            visit_(made, count);
            if (is_compact(kind)) pfree(DatumGetPointer(made));
        }
    }

    const Collected& collected_;
    bool is_exact_;
    bool is_counting_;
    Callback<Datum, Rank> visit_;
    size_t set_memory_;
    size_t slot_memory_;
    size_t repeats_ = 0;
    size_t to_let_through_ = 0;  // as the last set has found too few repeats
    Traffic unreported_;
    RunStorage<Value> storage_;
};

void sift(const Collected& collected, size_t memory, Sifting sifting, Callback<Datum, Rank> visit) {
    switch (collected.type.layout()) {
        case Layout::kNarrowKeys:
            return Sieve<int32>(collected, memory, sifting, visit).run();
        case Layout::kWideKeys:
            return Sieve<int64>(collected, memory, sifting, visit).run();
        default:
            return Sieve<RecordPointer>(collected, memory, sifting, visit).run();
    }
}

}  // namespace

void visit_unique_by_bytes(const Collected& collected, size_t memory, Callback<Datum> visit) {
    sift(collected, memory, Sifting::kExact, [&](Datum value, Rank /*count*/) { visit(value); });
}

void count_unique_by_bytes(const Collected& collected, size_t memory, Callback<Datum, Rank> visit) {
    sift(collected, memory, Sifting::kCounting, visit);
}

void visit_with_few_repeats(const Collected& collected, size_t memory, Callback<Datum> visit) {
    sift(collected, memory, Sifting::kRough, [&](Datum value, Rank /*count*/) { visit(value); });
}

}  // namespace multiselect
