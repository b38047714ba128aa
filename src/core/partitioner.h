// The k-partitioner (the paper's Lemma 8): a funnel of binary splits that distributes values to k
// buckets. It knows no cache size.
#pragma once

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

template <class Value>
size_t partitioner_bytes(size_t k) {
    return FunnelLayout::bytes_for<Buffer<Value>, Value>(k);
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
          layout_(splitters.size() + 1),
          buffers_(arena.take<Buffer<Value>>(layout_.node_limit())) {
        layout_.for_each_buffer([&](Subtree tree, size_t capacity) {
            buffers_[tree.node] = Buffer<Value>::make(arena, capacity);
        });
    }

    void distribute(std::span<const Value> values) { split(layout_.root(), values); }

    // Moves the values that are still in buffers to their buckets.
    void flush() { flush(layout_.root()); }

  private:
    void split(Subtree tree, std::span<const Value> values) {
        host::poll();
        const Splitter<Value> splitter = splitters_[tree.right().first - 1];
        while (!values.empty()) {
            Cursor<Value>& low = room(tree.left());
            Cursor<Value>& high = room(tree.right());
            values = order_.split(values, splitter, low, high);
        }
    }

    // A full buffer is drained through its node before it takes more.
    Cursor<Value>& room(Subtree tree) {
        if (tree.is_leaf()) return room_in_bucket_(tree.first);
        Buffer<Value>& buffer = buffers_[tree.node];
        if (buffer.cursor.full()) split(tree, buffer.drain());
        return buffer.cursor;
    }

    void flush(Subtree tree) {
        if (tree.is_leaf()) return;
        split(tree, buffers_[tree.node].drain());
        flush(tree.left());
        flush(tree.right());
    }

    const Order& order_;
    std::span<const Splitter<Value>> splitters_;
    RoomInBucket room_in_bucket_;
    FunnelLayout layout_;
    std::span<Buffer<Value>> buffers_;
};

}  // namespace funnel
