// One group's values: an unordered array that grows in segments, is never copied to grow, and moves
// to temporary files when its store's budget is spent.
#pragma once

#include "pg/server.h"
#include "pg/storage/collection_store.h"
#include "pg/values/record.h"

namespace multiselect {

class Collection {
  public:
    explicit Collection(CollectionStore& store);

    // What a collection adds to its own size when it first spills.
    static constexpr size_t spilled_header_bytes() { return sizeof(Spilled); }

    CollectionStore& store() const { return *store_; }
    Rank size() const { return size_; }
    size_t bytes() const { return bytes_on_disk() + bytes_in_memory(); }
    size_t bytes_on_disk() const { return spilled_ == nullptr ? 0 : spilled_->bytes; }

    // What can be appended without a new segment.
    size_t room() const {
        return static_cast<size_t>(reinterpret_cast<std::byte*>(newest_) - next_);
    }

    // Room for keys or a record of that size, which the caller must fill before its next call.
    void* append(size_t size, size_t count = 1) {
        if (unlikely(room() < size * count)) add_segment(size * count);
        size_ += static_cast<Rank>(count);
        return std::exchange(next_, next_ + size * count);
    }

    void append_record(const Record* record) {
        std::memcpy(append(record->size), record, record->size);
    }

    void append_block(Bytes block);

    // Both append a key or a record, unless they come upon one that is the same apart from its
    // weight. That one is returned, and lasts until the next append to the budget's collections.
    template <class Stored, class Key>
    Stored* append_or_find(Stored stored, Key key) {
        const auto has_key = [key](const std::byte* other) {
            return *reinterpret_cast<const Key*>(other) == key;
        };
        return reinterpret_cast<Stored*>(append_or_find(
            bytes_of(stored), [key] { return static_cast<uint64>(key); }, has_key));
    }
    Record* append_or_find_record(const Record* record, size_t weight_bytes);
    // What the store's RepeatFinder knows that record by.
    static uint64 hash_of(const Record* record, size_t weight_bytes) {
        return hash_of_bytes({reinterpret_cast<const char*>(record), record->size - weight_bytes});
    }

    // The visits must not append to a collection of the same budget, unless this one is all on
    // disk.
    void scan(VisitBlock visit) const;
    void scan_sample(VisitBlock visit) const;
    // In the order of arrival, for records that were all appended here. It may use that much
    // memory.
    void scan_in_order(size_t memory, VisitBlock visit) const;

    // Takes the values that are in memory out of the collection; its size stays as it is.
    void drain_memory(Callback<std::span<std::byte>> take);

    // Gives up all values. Their memory and files go with the store's.
    void clear();

    // Moves all values to the store's file, and says where another process can find them.
    Handover hand_over();
    // Takes in values where they lie, without reading them.
    void adopt(SpillFile& file, const Handover& handover);

    // For the store: spills, and returns the collection that was made after this one.
    Collection* leave_memory();

  private:
    // Stands after its values, so that one pointer both finds the segment and limits `next_`.
    struct Segment {
        Segment* next;  // after the newest comes the oldest
        uint32 capacity;
        uint32 size;  // not kept up to date in the newest segment

        std::byte* begin() { return reinterpret_cast<std::byte*>(this) - capacity; }
    };

    // Values in one spill file. The sample is a list of its own, so that it takes no memory, and
    // two collections' samples combine by themselves.
    struct Part {
        SpillFile* file = nullptr;
        Extent values;
        Extent sample;
        Part* next = nullptr;
    };

    struct Spilled {
        size_t bytes = 0;
        size_t until_sample = tuning::kSampleStride / 2;
        BlockStore* tuplestore = nullptr;  // if so, it has the values of `own`
        Part own;                          // and those adopted after it
    };

    template <class Hash, class IsSame>
    std::byte* append_or_find(Bytes value, const Hash& get_hash, const IsSame& is_same) {
        RepeatFinder& repeats = store_->repeats();
        if (size_ < tuning::kLeastValuesForRepeats || !repeats.wants_to_look()) {
            std::memcpy(append(value.size()), value.data(), value.size());
            return nullptr;
        }
        const uint64 hash = get_hash();
        if (std::byte* found = repeats.find(*this, hash, is_same)) return found;
        void* copy = std::memcpy(append(value.size()), value.data(), value.size());
        repeats.remember(*this, hash, static_cast<std::byte*>(copy));
        return nullptr;
    }

    size_t bytes_in_memory() const;
    template <class Visit>
    void scan_memory(const Visit& visit) const;
    void add_segment(size_t least);
    Spilled& spilled();
    void write_memory();

    std::byte* next_ = nullptr;
    Segment* newest_ = nullptr;
    Rank size_ = 0;
    CollectionStore* store_;
    Spilled* spilled_ = nullptr;
    Collection* younger_ = nullptr;
};

}  // namespace multiselect
