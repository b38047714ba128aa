#include "pg/selection/counted_index.h"

#include "core/window/rank_index.h"
#include "pg/selection/index_memory.h"
#include "pg/selection/weighted.h"

namespace multiselect {
namespace {

// Stored is a key, or a pointer to a record without a weight.
template <class Stored, class StoredLess>
class CountedIndexOf final : public CountedIndex {
  public:
    CountedIndexOf(ValueType& type, MemoryContext context, StoredLess less)
        : type_(type), memory_(context), entries_({less}, memory_) {
        if constexpr (kHasRecords) {
            records_ = AllocSetContextCreate(memory_.context(), "multiselect frame values",
                                             ALLOCSET_SMALL_SIZES);
            scratch_context_ =
                AllocSetContextCreate(context, "multiselect frame changes", ALLOCSET_DEFAULT_SIZES);
        }
    }

    Rank size() const override { return entries_.size(); }
    Datum at(Rank rank) const override { return value_in(entries_.at(rank)); }

    void scan(Callback<Datum, Rank> visit) const override {
        entries_.for_each([&](Entry entry) {
            CHECK_FOR_INTERRUPTS();
            visit(value_in(entry), entry.weight);
        });
    }

    void add_all(ValueBatch batch) override {
        check_total_weight(std::reduce(batch.counts.begin(), batch.counts.end(), int128{size()}));
        change(batch, 1);
    }

    bool remove_all(ValueBatch batch) override { return change(batch, -1); }

  private:
    static constexpr bool kHasRecords = std::is_pointer_v<Stored>;

    struct Entry {
        Stored value;
        Rank weight;
    };

    struct Less {
        StoredLess less;

        bool operator()(Entry a, Entry b) const { return less(a.value, b.value); }
    };

    Datum value_in(Entry entry) const {
        if constexpr (kHasRecords) {
            return type_.value_in(entry.value);
        } else {
            return value_of(type_.key_kind(), entry.value);
        }
    }

    Stored stored(Datum value) {
        if constexpr (kHasRecords) {
            return in_context(scratch_context_, [&] {
                const ValueType::Image image = type_.image_of(value);
                return type_.write_record(image, palloc(image.record_size));
            });
        } else {
            return key_of(type_.key_kind(), value);
        }
    }

    bool change(ValueBatch batch, Rank sign) {
        const auto admit = [&](Entry entry) {
            if constexpr (kHasRecords) {
                void* copy = memory_.checked(MemoryContextAllocHuge(records_, entry.value->size));
                entry.value =
                    static_cast<Stored>(std::memcpy(copy, entry.value, entry.value->size));
            }
            return entry;
        };
        const auto dismiss = []([[maybe_unused]] Entry entry) {
            if constexpr (kHasRecords) pfree(const_cast<Record*>(entry.value));
        };
        bool all_were_there = true;
        std::array<Entry, tuning::kTallyBatch> changes;
        for (size_t done = 0; done < batch.values.size();) {
            const size_t count = std::min(batch.values.size() - done, changes.size());
            for (size_t i = 0; i < count; ++i, ++done)
                changes[i] = {stored(batch.values[done]), sign * batch.counts[done]};
            all_were_there &=
                entries_.change_weights(std::span(changes).first(count), admit, dismiss);
            if constexpr (kHasRecords) MemoryContextReset(scratch_context_);
        }
        return all_were_there;
    }

    ValueType& type_;
    IndexMemory memory_;
    funnel::RankIndex<Entry, Less, IndexMemory> entries_;
    MemoryContext records_ = nullptr;
    MemoryContext scratch_context_ = nullptr;
};

CountedIndex& create(ValueType& type, MemoryContext context) {
    if (type.layout() != Layout::kRecords)
        return *make<CountedIndexOf<int64, std::less<>>>(context, type, context, std::less<>());
    return *make<CountedIndexOf<RecordPointer, IndexedRecordLess>>(context, type, context,
                                                                   IndexedRecordLess{&type});
}

}  // namespace

CountedIndex& CountedIndex::build(const Collected& collected) {
    CollectionStore& store = collected.values.store();
    CountedIndex& index = create(collected.type, store.context());
    scan_values(collected, [&](ValueBatch batch) {
        for (size_t i = 0; i < batch.values.size(); ++i)
            index.add_all({batch.values.subspan(i, 1), batch.counts.subspan(i, 1)});
    });
    store.discard_values();
    return index;
}

}  // namespace multiselect
