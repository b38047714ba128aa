// The k-merger of Brodal and Fagerberg's lazy funnelsort: a funnel of binary merges, in which a
// buffer is refilled only when it has run empty.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <span>

#include "core/funnel_layout.h"
#include "core/support/arena.h"

namespace funnel {

// Run i of k runs that share `values` evenly.
template <class Value>
std::span<Value> run_of(std::span<Value> values, size_t i, size_t k) {
    const size_t begin = values.size() * i / k;
    return values.subspan(begin, values.size() * (i + 1) / k - begin);
}

template <class Order>
class Merger {
  public:
    using Value = typename Order::Value;

    // For up to k runs of n values in all.
    static size_t bytes_for(size_t n, size_t k) {
        // The extra room is bounded in all, not for each buffer: fewer runs get more each.
        return FunnelLayout(k, 1).bytes<Stream, Value>(std::identity()) +
               Arena::bytes_for<Value>(all_extra_room(n, k) + k);
    }

    // `runs` holds k >= 2 sorted runs, placed as run_of places them.
    Merger(const Order& order, Arena& arena, std::span<const Value> runs, size_t k)
        : order_(order), layout_(k, 1), streams_(arena.take<Stream>(layout_.node_limit())) {
        const size_t extra = all_extra_room(runs.size(), k) / k;
        layout_.for_each_buffer([&](Subtree tree, size_t capacity) {
            capacity += extra;
            streams_[tree.node].buffer =
                arena.take<Value>(capacity + tuning::kSlack).first(capacity);
        });
        attach_runs(layout_.root(), runs, k);
    }

    void merge_into(std::span<Value> output) {
        // In steps, because only a refill polls, and a 2-merger never refills.
        while (!output.empty()) {
            const auto step = output.first(std::min(tuning::kMergeStep, output.size()));
            output = output.subspan(fill(layout_.root(), step).size());
        }
    }

  private:
    // What a node passes up. The buffer is empty once there is nothing more to refill it with.
    struct Stream {
        std::span<const Value> ready;
        std::span<Value> buffer;
    };

    static size_t all_extra_room(size_t n, size_t k) {
        return std::min(n / 2, k * tuning::kMergeBufferExtra);
    }

    void attach_runs(Subtree tree, std::span<const Value> runs, size_t k) {
        if (tree.is_leaf()) {
            streams_[tree.node].ready = run_of(runs, tree.first, k);
        } else {
            attach_runs(tree.left(), runs, k);
            attach_runs(tree.right(), runs, k);
        }
    }

    // The next values from `tree`; none if it is exhausted.
    std::span<const Value>& ready(Subtree tree) {
        Stream& stream = streams_[tree.node];
        if (stream.ready.empty() && !stream.buffer.empty()) {
            stream.ready = fill(tree, stream.buffer);
            if (stream.ready.size() < stream.buffer.size()) stream.buffer = {};
        }
        return stream.ready;
    }

    // Fills `output`, unless the inputs run out. The result may reach into the slack after it.
    std::span<const Value> fill(Subtree tree, std::span<Value> output) {
        host::poll();
        Cursor<Value> room{output.data(), output.data() + output.size()};
        while (!room.full()) {
            std::span<const Value>& left = ready(tree.left());
            std::span<const Value>& right = ready(tree.right());
            if (!left.empty() && !right.empty()) {
                order_.merge(left, right, room);
                continue;
            }
            std::span<const Value>& rest = left.empty() ? right : left;
            if (rest.empty()) break;
            const size_t count = std::min(rest.size(), static_cast<size_t>(room.limit - room.next));
            room.next = std::copy_n(rest.data(), count, room.next);
            rest = rest.subspan(count);
        }
        return {output.data(), room.next};
    }

    const Order& order_;
    FunnelLayout layout_;
    std::span<Stream> streams_;
};

}  // namespace funnel
