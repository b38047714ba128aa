// An Order is a strict weak order together with the three loops that do nearly all comparisons:
// split, merge and sort_small. This file has them for any comparator; integer_order.h has them
// in vector form. Every algorithm is one template over both.
//
// No loop here relies on the comparator to stop, so an inconsistent one does no harm.
#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "core/support/tuning.h"

namespace funnel {

// Where output goes. tuning::kSlack more values may be written past `limit`.
template <class Value>
struct Cursor {
    Value* next = nullptr;
    Value* limit = nullptr;

    bool full() const { return next >= limit; }
};

enum class Ties : bool { kLow, kHigh };

// A pivot, and the side that gets the values equal to it.
template <class Value>
struct Splitter {
    Value pivot;
    Ties ties;
};

template <class V, class Less>
class ComparatorOrder {
  public:
    using Value = V;
    using Input = std::span<const Value>;

    explicit ComparatorOrder(Less less = Less()) : less_(less) {}

    bool less(Value a, Value b) const { return less_(a, b); }

    // The most values that sort_small takes.
    size_t small_size() const { return tuning::kScalarSmall; }

    void sort_small(std::span<Value> values) const {
        for (size_t sorted = 1; sorted < values.size(); ++sorted) {
            const Value value = values[sorted];
            size_t low = 0;
            for (size_t high = sorted; low < high;) {
                const size_t middle = (low + high) / 2;
                const bool before = less_(value, values[middle]);
                high = before ? middle : high;
                low = before ? low : middle + 1;
            }
            for (size_t i = sorted; i > low; --i) values[i] = values[i - 1];
            values[low] = value;
        }
    }

    // Moves values from the front of `input` to either side of the splitter, until the input is
    // empty or a side is full. Returns the rest of the input. One side may overwrite the input.
    Input split(Input input, Splitter<Value> splitter, Cursor<Value>& low,
                Cursor<Value>& high) const {
        const Value pivot = splitter.pivot;
        if (splitter.ties == Ties::kLow) {
            return split_by(input, high, low, [&](Value value) { return less_(pivot, value); });
        }
        return split_by(input, low, high, [&](Value value) { return less_(value, pivot); });
    }

    // Merges from the fronts of two sorted inputs, until one is empty or the output is full. What
    // a merge writes past the limit is part of its output.
    void merge(Input& left, Input& right, Cursor<Value>& output) const {
        size_t i = 0;
        size_t j = 0;
        Cursor<Value> to = output;
        while (i < left.size() && j < right.size() && !to.full()) {
            const Value a = left[i];
            const Value b = right[j];
            const bool from_right = less_(b, a);
            *to.next++ = from_right ? b : a;
            i += !from_right;
            j += from_right;
        }
        left = left.subspan(i);
        right = right.subspan(j);
        output = to;
    }

  private:
    // Writes each value to both sides and advances one, as a branch would be a coin toss.
    template <class Test>
    static Input split_by(Input input, Cursor<Value>& passed, Cursor<Value>& failed, Test test) {
        while (!input.empty() && !passed.full() && !failed.full()) {
            const size_t count = std::min(input.size(), tuning::kSlack);
            Value* yes = passed.next;
            Value* no = failed.next;
            for (const Value value : input.first(count)) {
                const bool passes = test(value);
                *yes = value;
                *no = value;
                yes += passes;
                no += !passes;
            }
            passed.next = yes;
            failed.next = no;
            input = input.subspan(count);
        }
        return input;
    }

    Less less_;
};

}  // namespace funnel
