// The k-partitioner (the paper's Lemma 8): a funnel of binary splits that distributes values to k
// buckets. It knows no cache size.
//
// Its smallest trees have no buffers of their own. A batch goes through one depth first, in scratch
// memory that all of them share.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "core/funnel_layout.h"
#include "core/kernels/order.h"
#include "core/support/arena.h"

namespace funnel {

// A buffer that is filled through a cursor and emptied all at once.
template <class Value>
struct Buffer {
    Value* begin = nullptr;
    Cursor<Value> cursor;

    static Buffer make(Arena& arena, size_t capacity) {
        Value* begin = arena.take<Value>(capacity + tuning::kSlack).data();
        return {begin, {begin, begin + capacity}};
    }

    // The values stay valid until the buffer is written again.
    std::span<const Value> drain() {
        const std::span<const Value> values(begin, cursor.next);
        cursor.next = begin;
        return values;
    }
};

// What does not depend on the order or the buckets.
template <class Value>
struct PartitionerShape {
    static FunnelLayout layout(size_t k) { return {k, tuning::kUnbufferedHeight}; }

    // Whole batches, with the slack.
    static size_t adjust(size_t capacity) {
        return std::max(capacity, tuning::kSplitBatch) - tuning::kSlack;
    }

    // A batch for each level.
    static size_t scratch_bytes(size_t k) {
        return layout(k).height() * Arena::bytes_for<Value>(tuning::kSplitBatch + tuning::kSlack);
    }
};

template <class Value>
size_t partitioner_bytes(size_t k) {
    using Shape = PartitionerShape<Value>;
    return Shape::layout(k).template bytes<Buffer<Value>, Value>(Shape::adjust) +
           Shape::scratch_bytes(k);
}

// room_in_bucket(i) returns a cursor into bucket i that is not full.
template <class Order, class RoomInBucket>
class Partitioner {
  public:
    using Value = typename Order::Value;

    // There must be at least one splitter; splitter i lies between the buckets i and i + 1.
    Partitioner(const Order& order, Arena& arena, std::span<const Splitter<Value>> splitters,
                RoomInBucket room_in_bucket)
        : order_(order),
          splitters_(splitters),
          room_in_bucket_(room_in_bucket),
          layout_(Shape::layout(splitters.size() + 1)),
          buffers_(arena.take<Buffer<Value>>(layout_.node_limit())),
          scratch_(arena.take<std::byte>(Shape::scratch_bytes(splitters.size() + 1))) {
        layout_.for_each_buffer([&](Subtree tree, size_t capacity) {
            buffers_[tree.node] = Buffer<Value>::make(arena, Shape::adjust(capacity));
        });
    }

    void distribute(std::span<const Value> values) { pour(layout_.root(), values, scratch_); }

    // Moves the values that are still in buffers to their buckets.
    void flush() { flush(layout_.root()); }

  private:
    using Shape = PartitionerShape<Value>;

    bool is_unbuffered(Subtree tree) const {
        return !tree.is_leaf() && buffers_[tree.node].begin == nullptr;
    }

    // Where the input of `tree` waits, if it has no buffer.
    Value* take_scratch(Subtree tree, Arena& scratch) const {
        if (!is_unbuffered(tree)) return nullptr;
        return scratch.take<Value>(tuning::kSplitBatch + tuning::kSlack).data();
    }

    // Sends any number of values through `tree`, a batch at a time.
    void pour(Subtree tree, std::span<const Value> values, Arena scratch) {
        Value* low = take_scratch(tree.left(), scratch);
        while (!values.empty()) {
            // Two halves are better than a full batch and a short one.
            const size_t size = values.size() <= tuning::kSplitBatch
                                    ? values.size()
                                    : std::min(tuning::kSplitBatch, values.size() / 2);
            split(tree, values.first(size), low, scratch);
            values = values.subspan(size);
        }
    }

    // `low` is the scratch of the left child. It may be where the batch is.
    void split(Subtree tree, std::span<const Value> batch, Value* low, Arena scratch) {
        if (batch.empty()) return;
        host::poll();
        const Subtree left = tree.left();
        const Subtree right = tree.right();
        Value* high = take_scratch(right, scratch);
        Cursor<Value> to_low{low, low == nullptr ? low : low + batch.size()};
        Cursor<Value> to_high{high, high == nullptr ? high : high + batch.size()};
        while (!batch.empty()) {
            Cursor<Value>& low_room = is_unbuffered(left) ? to_low : room(left, scratch);
            Cursor<Value>& high_room = is_unbuffered(right) ? to_high : room(right, scratch);
            batch = order_.split(batch, splitters_[right.first - 1], low_room, high_room);
        }
        split(left, {low, to_low.next}, low, scratch);
        split(right, {high, to_high.next}, high, scratch);
    }

    // A full buffer is drained through its tree before it takes more.
    Cursor<Value>& room(Subtree tree, Arena scratch) {
        if (tree.is_leaf()) return room_in_bucket_(tree.first);
        Buffer<Value>& buffer = buffers_[tree.node];
        if (buffer.cursor.full()) pour(tree, buffer.drain(), scratch);
        return buffer.cursor;
    }

    void flush(Subtree tree) {
        if (tree.is_leaf()) return;
        if (!is_unbuffered(tree)) pour(tree, buffers_[tree.node].drain(), scratch_);
        flush(tree.left());
        flush(tree.right());
    }

    const Order& order_;
    std::span<const Splitter<Value>> splitters_;
    RoomInBucket room_in_bucket_;
    FunnelLayout layout_;
    std::span<Buffer<Value>> buffers_;
    Arena scratch_;
};

}  // namespace funnel
