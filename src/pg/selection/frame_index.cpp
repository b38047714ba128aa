#include "pg/selection/frame_index.h"

#include "core/window/rank_index.h"
#include "pg/selection/counted_index.h"
#include "pg/selection/index_memory.h"

namespace multiselect {

int window_mem = 1024 * 1024;

namespace {

class KeyIndex final : public FrameIndex {
  public:
    KeyIndex(ValueType& type, MemoryContext context)
        : kind_(type.key_kind()), keys_({}, IndexMemory(context)) {}

    Rank size() const override { return keys_.size(); }
    Datum at(Rank rank) const override { return value_of(kind_, keys_.at(rank)); }
    void insert(Datum value) override { keys_.insert(key_of(kind_, value)); }
    bool remove(Datum value) override { return keys_.erase(key_of(kind_, value)).has_value(); }

    void insert_stored(int64 key) { keys_.insert(key); }

  private:
    KeyKind kind_;
    funnel::RankIndex<int64, std::less<>, IndexMemory> keys_;
};

class RecordIndex final : public FrameIndex {
  public:
    RecordIndex(ValueType& type, MemoryContext context)
        : type_(type),
          memory_(context),
          // Values leave a frame in the order in which they came, which suits this kind.
          record_context_(GenerationContextCreate(memory_.context(), "multiselect frame values", 0,
                                                  ALLOCSET_DEFAULT_INITSIZE,
                                                  2 * ALLOCSET_DEFAULT_INITSIZE)),
          records_({&type}, memory_) {}

    Rank size() const override { return records_.size(); }
    Datum at(Rank rank) const override { return type_.value_in(records_.at(rank)); }

    void insert(Datum value) override {
        const ValueType::Image image = type_.image_of(value);
        records_.insert(type_.write_record(image, allocate(image.record_size)));
    }

    bool remove(Datum value) override {
        const ValueType::Image image = type_.image_of(value);
        const auto erased = records_.erase(
            type_.write_record(image, make_array<std::byte>(image.record_size).data()));
        if (erased) pfree(const_cast<Record*>(*erased));
        return erased.has_value();
    }

    void insert_stored(RecordPointer record) {
        records_.insert(
            static_cast<RecordPointer>(std::memcpy(allocate(record->size), record, record->size)));
    }

  private:
    void* allocate(size_t size) const {
        return memory_.checked(MemoryContextAllocHuge(record_context_, size));
    }

    ValueType& type_;
    IndexMemory memory_;
    MemoryContext record_context_;
    funnel::RankIndex<RecordPointer, IndexedRecordLess, IndexMemory> records_;
};

template <class Index, class Value>
FrameIndex& build_from(ValueType& type, Collection& collection) {
    CollectionStore& store = collection.store();
    Index& index = *make<Index>(store.context(), type, store.context());
    Traffic unreported;
    StoredValues<Value>(collection, unreported).scan([&](std::span<const Value> values) {
        for (const Value value : values) index.insert_stored(value);
    });
    store.discard_values();
    return index;
}

}  // namespace

FrameIndex& FrameIndex::build(const Collected& collected) {
    ValueType& type = collected.type;
    Collection& collection = collected.values;
    if (type.weighting() == Weighting::kInteger) return CountedIndex::build(collected);
    switch (type.layout()) {
        case Layout::kNarrowKeys:
            return build_from<KeyIndex, int32>(type, collection);
        case Layout::kWideKeys:
            return build_from<KeyIndex, int64>(type, collection);
        default:
            return build_from<RecordIndex, RecordPointer>(type, collection);
    }
}

}  // namespace multiselect
