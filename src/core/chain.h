// A bag of values in linked blocks: the paper's arrays S and S_i.
//
// Partitioning returns each block to the pool as soon as it has been read, and the output takes it
// again while it is still in cache. All buckets together thus need little more than the N values
// in them, where the paper reserves 4N.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <new>
#include <span>
#include <utility>

#include "core/kernels/order.h"
#include "core/ranks.h"
#include "core/support/arena.h"
#include "core/support/tuning.h"

namespace funnel {

// The values follow the header.
template <class Value>
struct Block {
    Block* next;
    uint32_t size;
    uint32_t capacity;  // not counting the slack

    Value* begin() { return reinterpret_cast<Value*>(this + 1); }
    std::span<Value> values() { return {begin(), size}; }
};

template <class Value>
class BlockPool {
  public:
    // A pool for `values` values, spread over at most `chains` chains at a time.
    BlockPool(Arena& arena, Rank values, size_t chains)
        : block_size_(block_size_for(values)),
          unused_(arena.take<std::byte>(bytes_for(values, chains))) {}

    static size_t bytes_for(Rank values, size_t chains) {
        const size_t size = block_size_for(values);
        return (static_cast<size_t>(values) / size + chains) * block_bytes(size);
    }

    size_t block_size() const { return block_size_; }

    Block<Value>* take() {
        if (free_ != nullptr) return std::exchange(free_, free_->next);
        return new (unused_.take<std::byte>(block_bytes(block_size_)).data())
            Block<Value>{nullptr, 0, static_cast<uint32_t>(block_size_)};
    }

    // Takes back the linked blocks from `first` to `last`.
    void give(Block<Value>* first, Block<Value>* last) { last->next = std::exchange(free_, first); }

  private:
    static size_t block_size_for(Rank values) {
        const auto root = static_cast<size_t>(std::sqrt(static_cast<double>(values)));
        const size_t longest =
            std::max({tuning::kLongBlock, std::min(root, tuning::kAdoptableBlock), root / 4});
        return std::clamp(static_cast<size_t>(values) / 4, tuning::kShortBlock, longest);
    }

    static size_t block_bytes(size_t size) {
        return sizeof(Block<Value>) + Arena::bytes_for<Value>(size + tuning::kSlack);
    }

    size_t block_size_;
    Arena unused_;
    Block<Value>* free_ = nullptr;
};

// A queue of full blocks, and one open block that takes new values. A function that takes another
// chain by reference and says that it consumes it leaves that chain empty.
template <class Value>
class Chain {
  public:
    using Pool = BlockPool<Value>;

    Rank size() const { return static_cast<Rank>(closed_size_ + open_values().size()); }

    // Whether `room` can do without a new block.
    bool has_room() const { return !cursor_.full(); }

    // A cursor that is not full.
    Cursor<Value>& room(Pool& pool) {
        if (cursor_.full()) {
            if (open_ != nullptr) enqueue(detach_open());
            open_ = pool.take();
            cursor_ = {open_->begin(), open_->begin() + open_->capacity};
        }
        return cursor_;
    }

    void push(Pool& pool, Value value) { *room(pool).next++ = value; }

    void append(Pool& pool, std::span<const Value> values) {
        while (!values.empty()) {
            Cursor<Value>& cursor = room(pool);
            const auto count =
                std::min(values.size(), static_cast<size_t>(cursor.limit - cursor.next));
            cursor.next = std::copy_n(values.data(), count, cursor.next);
            values = values.subspan(count);
        }
    }

    // Like append, but the array becomes a block instead of being copied, and ends up in the pool.
    // It must be aligned as an arena is, and have fewer than 2^32 values.
    void adopt(Pool& pool, std::span<Value> values) {
        static_assert(sizeof(Block<Value>) % sizeof(Value) == 0);
        constexpr size_t kHeader = sizeof(Block<Value>) / sizeof(Value);
        if (values.size() < kHeader + pool.block_size() + tuning::kSlack) {
            return append(pool, values);
        }
        append(pool, values.first(kHeader));
        const auto size = static_cast<uint32_t>(values.size() - kHeader);
        enqueue(new (values.data())
                    Block<Value>{nullptr, size, size - static_cast<uint32_t>(tuning::kSlack)});
    }

    // Consumes `other`, copying less than a block.
    void splice(Pool& pool, Chain& other) {
        if (other.first_ != nullptr) {
            (first_ == nullptr ? first_ : last_->next) = other.first_;
            last_ = other.last_;
            closed_size_ += other.closed_size_;
        }
        if (open_values().size() < other.open_values().size()) {
            std::swap(open_, other.open_);
            std::swap(cursor_, other.cursor_);
        }
        append(pool, other.open_values());
        if (other.open_ != nullptr) pool.give(other.open_, other.open_);
        other = {};
    }

    // Removes `count` values, or all if there are fewer, copying less than a block.
    Chain take(Pool& pool, Rank count) {
        if (count >= size()) return std::exchange(*this, {});
        Chain taken;
        auto missing = static_cast<size_t>(count);
        while (first_ != nullptr && first_->size <= missing) {
            missing -= first_->size;
            taken.enqueue(dequeue());
        }
        if (first_ != nullptr) {
            taken.append(pool, first_->values().last(missing));
            first_->size -= static_cast<uint32_t>(missing);
            closed_size_ -= missing;
        } else {
            taken.append(pool, open_values().last(missing));
            cursor_.next -= missing;
        }
        return taken;
    }

    template <class Visit>
    void for_each_block(const Visit& visit) const {
        for (Block<Value>* block = first_; block != nullptr; block = block->next) {
            host::poll();
            visit(std::span<const Value>(block->values()));
        }
        visit(open_values());
    }

    // Visits one value in `stride`, evenly spaced: at most size() / stride + 1.
    template <class Visit>
    void for_each_sample(size_t stride, const Visit& visit) const {
        size_t next = stride / 2;
        for_each_block([&](std::span<const Value> block) {
            for (; next < block.size(); next += stride) visit(block[next]);
            next -= block.size();
        });
    }

    // Like for_each_block, but each block goes back to the pool after its visit.
    template <class Visit>
    void consume(Pool& pool, const Visit& visit) {
        while (consume_block(pool, visit)) {
        }
    }

    // Consumes one block, or returns false if there is none.
    template <class Visit>
    bool consume_block(Pool& pool, const Visit& visit) {
        if (open_ != nullptr) enqueue(detach_open());
        if (first_ == nullptr) return false;
        host::poll();
        Block<Value>* block = dequeue();
        visit(std::span<const Value>(block->values()));
        pool.give(block, block);
        return true;
    }

    // Consumes the chain into the front of `array`.
    std::span<Value> flatten(Pool& pool, Value* array) {
        Value* end = array;
        consume(pool, [&](std::span<const Value> values) {
            end = std::copy(values.begin(), values.end(), end);
        });
        return {array, end};
    }

    void clear(Pool& pool) {
        if (open_ != nullptr) enqueue(detach_open());
        if (first_ != nullptr) pool.give(first_, last_);
        *this = {};
    }

  private:
    std::span<const Value> open_values() const {
        if (open_ == nullptr) return {};
        return {open_->begin(), cursor_.next};
    }

    Block<Value>* detach_open() {
        open_->size = static_cast<uint32_t>(open_values().size());
        cursor_ = {};
        return std::exchange(open_, nullptr);
    }

    void enqueue(Block<Value>* block) {
        block->next = nullptr;
        (first_ == nullptr ? first_ : last_->next) = block;
        last_ = block;
        closed_size_ += block->size;
    }

    Block<Value>* dequeue() {
        closed_size_ -= first_->size;
        return std::exchange(first_, first_->next);
    }

    Block<Value>* first_ = nullptr;
    Block<Value>* last_ = nullptr;
    size_t closed_size_ = 0;
    Block<Value>* open_ = nullptr;
    Cursor<Value> cursor_;
};

}  // namespace funnel
