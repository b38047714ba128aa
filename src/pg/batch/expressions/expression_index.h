// Tools for finding equal subexpressions in linear time, however many and however deep the
// expressions are. ExpressionSummaries gives each subexpression a hash, and a Multimap finds the
// earlier ones with that hash. Compiler uses them to share steps, and the planner uses them in
// batch_input.cpp and group_estimate.cpp.
#pragma once

#include "pg/batch/batch.h"
#include "pg/values/equality_words.h"

namespace multiselect {

// A hash table with 64-bit keys and any number of values per key, allocated in the current memory
// context. We avoid the server's dynahash because its setup time would show in a query over ten
// rows. A Multimap needs no setup.
template <class T>
class Multimap {
  public:
    bool is_empty() const { return size_ == 0; }

    void add(uint64 key, const T& value) {
        if (++size_ > buckets_.size()) grow();
        Entry*& bucket = bucket_of(key);
        bucket = make<Entry>(CurrentMemoryContext, Entry{bucket, key, value});
    }

    // Returns the newest value under `key` for which `accepts` returns true, or null. To keep a
    // search to constant time, we try only the key's newest few values, and so may miss an older
    // match.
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
            // Inserting at the head of the new buckets reverses a chain. So we reverse it first, to
            // keep each key's newest entry in front.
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
    // The number of nodes that are evaluated for each row. A subexpression that does not vary
    // counts as one node.
    int size = 1;
    // True if the expression contains a column or a SubPlan, and so may differ from row to row.
    // Volatile functions are not considered.
    bool varies = false;

    // For an expression that is too large, the walk has stopped early, so `size` is only a lower
    // bound and `hash` is meaningless.
    bool is_too_large() const { return size > tuning::kMostExpressionNodes; }
};

// Computes the summaries of expressions. They are cached by node address, so asking for every
// subexpression of a tree walks the tree only once.
class ExpressionSummaries {
  public:
    ExpressionSummary of(void* expression);

  private:
    Multimap<ExpressionSummary> by_address_;
};

}  // namespace multiselect
