// An order-statistic index for values that come and go: a B+-tree that counts its subtrees.
// Insertion, removal and the value at a rank each take O(log n) in the worst case.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <new>
#include <optional>
#include <span>

#include "core/ranks.h"
#include "core/support/search.h"
#include "core/support/tuning.h"

namespace funnel {

// A value that has a member `weight`, which is positive, stands for that many.
//
// Nodes::allocate() returns tuning::kIndexNodeBytes bytes, and Nodes::release(node) takes them
// back.
template <class Value, class Less, class Nodes>
class RankIndex {
  public:
    RankIndex(Less less, Nodes nodes) : less_(less), nodes_(nodes), root_(make<Leaf>()) {}

    Rank size() const { return size_; }

    // Requires 1 <= rank <= size().
    Value at(Rank rank) const {
        void* node = root_;
        for (int level = height_; level > 0; --level) {
            const Child* child = static_cast<Inner*>(node)->entries.data();
            for (; rank > child->count; ++child) rank -= child->count;
            node = child->node;
        }
        const Value* value = static_cast<Leaf*>(node)->entries.data();
        if constexpr (!kHasWeights) return value[rank - 1];
        for (; rank > count_of(*value); ++value) rank -= count_of(*value);
        return *value;
    }

    // In rising order.
    template <class Visit>
    void for_each(const Visit& visit) const {
        visit_below(root_, height_, visit);
    }

    // Adds the weight of each change, which may be negative, to the value that equals it. The
    // changes rise strictly, so one walk serves nearly all. A value that is new is stored as
    // `admit` returns it, and one with no weight left goes to `dismiss`. Returns false if more was
    // taken than there was.
    template <class Admit, class Dismiss>
    bool change_weights(std::span<Value> changes, const Admit& admit, const Dismiss& dismiss) {
        if (height_ > tuning::kIndexLevelsInCache) prefetch_paths(changes);
        Walk<Admit, Dismiss> walk{changes, changes.data(), admit, dismiss};
        size_ += change_below(root_, height_, walk);
        for (const Value change : walk.rest) *walk.left_over++ = change;
        bool was_there = true;
        for (const Value change : std::span(changes.data(), walk.left_over)) {
            if (change.weight > 0) {
                insert(admit(change));
                continue;
            }
            const std::optional<Value> erased = erase(change);
            was_there = was_there && erased && erased->weight == -change.weight;
            if (erased) dismiss(*erased);
        }
        return was_there;
    }

    void insert(Value value) {
        if (is_full(root_, height_)) {
            auto* root = make<Inner>();
            root->insert(0, height_ == 0 ? summary<Leaf>(root_) : summary<Inner>(root_));
            root_ = root;
            ++height_;
        }
        insert_below(root_, height_, value);
        size_ += count_of(value);
    }

    // Removes the oldest value that equals `value` and returns it, if there is one.
    std::optional<Value> erase(Value value) {
        const std::optional<Value> erased = erase_below(root_, height_, value);
        if (erased) size_ -= count_of(*erased);
        if (auto* root = static_cast<Inner*>(root_); height_ > 0 && root->size == 1) {
            root_ = root->entries[0].node;
            --height_;
            nodes_.release(root);
        }
        return erased;
    }

  private:
    static constexpr bool kHasWeights = requires(Value value) { value.weight; };

    // `largest` is always a value still in the subtree, so values may be pointers.
    struct Child {
        Value largest;
        Rank count;
        void* node;
    };

    template <class Entry>
    struct Node {
        static constexpr size_t kCapacity =
            (tuning::kIndexNodeBytes - sizeof(size_t)) / sizeof(Entry);

        size_t size = 0;
        std::array<Entry, kCapacity> entries;

        Entry* at(size_t i) { return entries.data() + i; }

        void insert(size_t i, Entry entry) {
            std::copy_backward(at(i), at(size), at(size + 1));
            entries[i] = entry;
            ++size;
        }

        void erase(size_t i) {
            std::copy(at(i + 1), at(size), at(i));
            --size;
        }

        // Moves entries to or from the right neighbour until this node has `target`.
        void trade(Node& right, size_t target) {
            if (target >= size) {
                std::copy_n(right.at(0), target - size, at(size));
                std::copy(right.at(target - size), right.at(right.size), right.at(0));
            } else {
                std::copy_backward(right.at(0), right.at(right.size),
                                   right.at(right.size + size - target));
                std::copy(at(target), at(size), right.at(0));
            }
            right.size = right.size + size - target;
            size = target;
        }
    };

    using Leaf = Node<Value>;
    using Inner = Node<Child>;

    static Value largest_of(Value value) { return value; }
    static Value largest_of(const Child& child) { return child.largest; }
    static Rank count_of([[maybe_unused]] Value value) {
        if constexpr (kHasWeights) return value.weight;
        return 1;
    }
    static Rank count_of(const Child& child) { return child.count; }

    template <class N>
    N* make() {
        static_assert(sizeof(N) <= tuning::kIndexNodeBytes);
        return new (nodes_.allocate()) N;
    }

    static bool is_full(void* node, int level) {
        return level == 0 ? static_cast<Leaf*>(node)->size == Leaf::kCapacity
                          : static_cast<Inner*>(node)->size == Inner::kCapacity;
    }

    template <class N>
    static Value largest_in(void* node) {
        const N& typed = *static_cast<N*>(node);
        return largest_of(typed.entries[typed.size - 1]);
    }

    template <class N>
    static Child summary(void* node) {
        const N& typed = *static_cast<N*>(node);
        Rank count = 0;
        for (size_t i = 0; i < typed.size; ++i) count += count_of(typed.entries[i]);
        return {largest_in<N>(node), count, node};
    }

    // Both search the node's first `size` entries.
    template <class Entry>
    size_t lower_bound(const Node<Entry>& node, size_t size, Value value) const {
        return count_passing(std::span(node.entries.data(), size),
                             [&](const Entry& entry) { return less_(largest_of(entry), value); });
    }

    template <class Entry>
    size_t upper_bound(const Node<Entry>& node, size_t size, Value value) const {
        return count_passing(std::span(node.entries.data(), size),
                             [&](const Entry& entry) { return !less_(value, largest_of(entry)); });
    }

    // `node` must not be full. Returns its largest value.
    Value insert_below(void* node, int level, Value value) {
        if (level == 0) {
            Leaf& leaf = *static_cast<Leaf*>(node);
            leaf.insert(upper_bound(leaf, leaf.size, value), value);
            return largest_in<Leaf>(node);
        }
        Inner& inner = *static_cast<Inner*>(node);
        size_t i = upper_bound(inner, inner.size - 1, value);
        if (is_full(inner.entries[i].node, level - 1)) {
            level == 1 ? split_child<Leaf>(inner, i) : split_child<Inner>(inner, i);
            i += !less_(value, inner.entries[i].largest);
        }
        Child& child = inner.entries[i];
        child.largest = insert_below(child.node, level - 1, value);
        child.count += count_of(value);
        return largest_in<Inner>(node);
    }

    template <class N>
    void split_child(Inner& parent, size_t i) {
        auto* left = static_cast<N*>(parent.entries[i].node);
        auto* right = make<N>();
        left->trade(*right, left->size / 2);
        parent.entries[i] = summary<N>(left);
        parent.insert(i + 1, summary<N>(right));
    }

    std::optional<Value> erase_below(void* node, int level, Value value) {
        if (level == 0) {
            Leaf& leaf = *static_cast<Leaf*>(node);
            const size_t i = lower_bound(leaf, leaf.size, value);
            if (i == leaf.size || less_(value, leaf.entries[i])) return std::nullopt;
            const Value erased = leaf.entries[i];
            leaf.erase(i);
            return erased;
        }
        Inner& inner = *static_cast<Inner*>(node);
        const size_t i = lower_bound(inner, inner.size - 1, value);
        const std::optional<Value> erased = erase_below(inner.entries[i].node, level - 1, value);
        if (!erased) return erased;
        inner.entries[i].count -= count_of(*erased);
        level == 1 ? mend_child<Leaf>(inner, i) : mend_child<Inner>(inner, i);
        return erased;
    }

    // After a removal from child i, keeps it at least a quarter full.
    template <class N>
    void mend_child(Inner& parent, size_t i) {
        Child& child = parent.entries[i];
        child.largest = largest_in<N>(child.node);
        if (static_cast<N*>(child.node)->size >= N::kCapacity / 4) return;

        i = std::min(i, parent.size - 2);
        auto* left = static_cast<N*>(parent.entries[i].node);
        auto* right = static_cast<N*>(parent.entries[i + 1].node);
        const size_t total = left->size + right->size;
        left->trade(*right, total <= N::kCapacity * 3 / 4 ? total : total / 2);
        parent.entries[i] = summary<N>(left);
        if (right->size > 0) {
            parent.entries[i + 1] = summary<N>(right);
        } else {
            parent.erase(i + 1);
            nodes_.release(right);
        }
    }

    template <class Visit>
    static void visit_below(void* node, int level, const Visit& visit) {
        if (level == 0) {
            const Leaf& leaf = *static_cast<Leaf*>(node);
            for (size_t i = 0; i < leaf.size; ++i) visit(leaf.entries[i]);
            return;
        }
        const Inner& inner = *static_cast<Inner*>(node);
        for (size_t i = 0; i < inner.size; ++i)
            visit_below(inner.entries[i].node, level - 1, visit);
    }

    // Moves `i` to the first entry that is not below the next change. False if either has run out.
    template <class Entry>
    bool seek(const Node<Entry>& node, size_t& i, std::span<const Value> changes) const {
        if (changes.empty()) return false;
        while (i < node.size && less_(largest_of(node.entries[i]), changes.front())) ++i;
        return i < node.size;
    }

    // Goes down for several values side by side, so that their cache misses overlap.
    void prefetch_paths(std::span<const Value> values) const {
        std::array<const void*, tuning::kPrefetchedPaths> nodes;
        for (; values.size() > 1; values = values.subspan(std::min(values.size(), nodes.size()))) {
            nodes.fill(root_);
            for (int level = height_; level > 0; --level) {
                for (size_t i = 0; i < std::min(values.size(), nodes.size()); ++i) {
                    const Inner& inner = *static_cast<const Inner*>(nodes[i]);
                    nodes[i] = inner.entries[lower_bound(inner, inner.size - 1, values[i])].node;
                    if (level > height_ - tuning::kIndexLevelsInCache) continue;
                    for (size_t offset = 0; offset < tuning::kIndexNodeBytes; offset += 64)
                        __builtin_prefetch(static_cast<const char*>(nodes[i]) + offset);
                }
            }
        }
    }

    template <class Admit, class Dismiss>
    struct Walk {
        std::span<Value> rest;
        Value* left_over;  // the end of those that would change the shape of the tree
        const Admit& admit;
        const Dismiss& dismiss;
    };

    // Both take the changes up to the node's largest value, and return what those that they have
    // made add up to.
    Rank change_below(void* node, int level, auto& walk) {
        if (level == 0) return change_leaf(*static_cast<Leaf*>(node), walk);
        Inner& inner = *static_cast<Inner*>(node);
        Rank added = 0;
        for (size_t i = 0; seek(inner, i, walk.rest); ++i) {
            const Rank below = change_below(inner.entries[i].node, level - 1, walk);
            inner.entries[i].count += below;
            added += below;
        }
        return added;
    }

    Rank change_leaf(Leaf& leaf, auto& walk) {
        Rank added = 0;
        std::span<Value> rest = walk.rest;
        for (size_t i = 0; seek(leaf, i, rest); rest = rest.subspan(1)) {
            const Value change = rest.front();
            const bool is_new = less_(change, leaf.entries[i]);
            const Rank weight = change.weight + (is_new ? 0 : leaf.entries[i].weight);
            if (!is_new && weight > 0) {
                leaf.entries[i].weight = weight;
            } else if (weight > 0 && leaf.size < Leaf::kCapacity) {
                leaf.insert(i, walk.admit(change));
            } else if (weight == 0 && i + 1 < leaf.size && leaf.size > Leaf::kCapacity / 4) {
                walk.dismiss(leaf.entries[i]);
                leaf.erase(i);
            } else {
                *walk.left_over++ = change;
                continue;
            }
            added += change.weight;
        }
        walk.rest = rest;
        return added;
    }

    Less less_;
    Nodes nodes_;
    void* root_;
    int height_ = 0;
    Rank size_ = 0;
};

}  // namespace funnel
