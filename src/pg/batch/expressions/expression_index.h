// Finds equal expressions in time linear in their size, however many and deep they are.
#pragma once

#include "pg/batch/batch.h"
#include "pg/values/equality_words.h"

namespace multiselect {

// Lists values under 64-bit keys, in the current memory context. Unlike the server's dynahash, it
// costs nothing to set up, which a query over ten rows would notice.
template <class T>
class Multimap {
  public:
    bool is_empty() const { return size_ == 0; }

    void add(uint64 key, const T& value) {
        if (++size_ > buckets_.size()) grow();
        Entry*& bucket = bucket_of(key);
        bucket = make<Entry>(CurrentMemoryContext, Entry{bucket, key, value});
    }

    // The newest value under the key that `accepts`, or null. So that a search takes constant time,
    // it tries only the newest few.
    template <class Accepts>
    const T* find(uint64 key, const Accepts& accepts) {
        if (is_empty()) return nullptr;
        int tried = 0;
        for (const Entry* entry = bucket_of(key); entry != nullptr; entry = entry->older) {
            if (entry->key != key) continue;
            if (accepts(entry->value)) return &entry->value;
            if (++tried == tuning::kMostComparedExpressions) break;
        }
        return nullptr;
    }

  private:
    struct Entry {
        Entry* older;
        uint64 key;
        T value;
    };

    Entry*& bucket_of(uint64 key) {
        return buckets_[(mix_word(key) >> 32) & (buckets_.size() - 1)];
    }

    void grow() {
        const std::span<Entry*> old =
            std::exchange(buckets_, make_array<Entry*>(std::max<size_t>(8, 4 * buckets_.size())));
        std::ranges::fill(buckets_, nullptr);
        for (Entry* entry : old) {
            // Reversed first, so that the entries of a key keep their order.
            Entry* oldest = nullptr;
            while (entry != nullptr)
                oldest = std::exchange(entry, std::exchange(entry->older, oldest));
            while (oldest != nullptr) {
                Entry* moved = std::exchange(oldest, oldest->older);
                moved->older = std::exchange(bucket_of(moved->key), moved);
            }
        }
        if (!old.empty()) pfree(static_cast<void*>(old.data()));
    }

    std::span<Entry*> buckets_;
    size_t size_ = 0;
};

struct ExpressionSummary {
    uint32 hash = 0;  // the same for expressions that are equal()
    // How many nodes are evaluated for each row. A part that does not vary counts as one.
    int size = 1;
    // Whether it has a column or a SubPlan, and so may differ from row to row.
    bool varies = false;

    // If so, counting has stopped early, and the hash means nothing.
    bool is_too_large() const { return size > tuning::kMostExpressionNodes; }
};

// Walks an expression once, and remembers the summary of each of its parts.
class ExpressionSummaries {
  public:
    ExpressionSummary of(void* expression);

  private:
    Multimap<ExpressionSummary> by_address_;
};

}  // namespace multiselect
