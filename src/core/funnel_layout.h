// The shape that a k-partitioner and a k-merger share: a balanced binary tree over k leaves, with
// buffers on its inner edges, laid out in van Emde Boas order.
//
// Nodes are numbered as in a heap: the root is 1, and node i has the children 2i and 2i + 1.
#pragma once

#include <bit>
#include <cstddef>

#include "core/support/arena.h"
#include "core/support/tuning.h"

namespace funnel {

// A node, and the leaves [first, first + leaves) under it.
struct Subtree {
    size_t node;
    size_t first;
    size_t leaves;

    bool is_leaf() const { return leaves == 1; }
    Subtree left() const { return {2 * node, first, leaves / 2}; }
    Subtree right() const { return {2 * node + 1, first + leaves / 2, leaves - leaves / 2}; }
};

class FunnelLayout {
  public:
    // The recursion ends at trees of `base_height` levels, which have no buffers inside.
    FunnelLayout(size_t k, size_t base_height) : k_(k), base_height_(base_height) {}

    Subtree root() const { return {1, 0, k_}; }
    size_t height() const { return static_cast<size_t>(std::bit_width(k_ - 1)); }

    // One more than the highest node number, leaves included.
    size_t node_limit() const { return 2 * std::bit_ceil(k_); }

    // Calls place(subtree, capacity) for each buffer, with the tree below it, in the order in which
    // the buffers are to lie in memory.
    template <class Place>
    void for_each_buffer(const Place& place) const {
        lay_out(root(), height(), place);
    }

    // The memory of any such funnel with at most k leaves, if buffers get adjust(capacity) values.
    template <class Node, class Value, class Adjust>
    size_t bytes(const Adjust& adjust) const {
        size_t total = Arena::bytes_for<Node>(node_limit());
        FunnelLayout(std::bit_ceil(k_), base_height_)
            .for_each_buffer([&](Subtree, size_t capacity) {
                total += Arena::bytes_for<Value>(adjust(capacity) + tuning::kSlack);
            });
        return total;
    }

  private:
    // Cuts the top `height` levels of `tree` in the middle. They have k = 2^height outputs, and
    // with d = 2 each cut edge gets a buffer in proportion to k^(d/2) = k.
    template <class Place>
    void lay_out(Subtree tree, size_t height, const Place& place) const {
        if (height <= base_height_) return;
        const size_t top = height / 2;
        lay_out(tree, top, place);
        lay_out_bottom(tree, top, height - top, tuning::kBufferScale << height, place);
    }

    // Lays out the trees that hang `depth` levels below `tree`, each after its buffer.
    template <class Place>
    void lay_out_bottom(Subtree tree, size_t depth, size_t height, size_t capacity,
                        const Place& place) const {
        if (tree.is_leaf()) return;
        if (depth == 0) {
            place(tree, capacity);
            lay_out(tree, height, place);
        } else {
            lay_out_bottom(tree.left(), depth - 1, height, capacity, place);
            lay_out_bottom(tree.right(), depth - 1, height, capacity, place);
        }
    }

    size_t k_;
    size_t base_height_;
};

}  // namespace funnel
