// The Order of 32- and 64-bit integer keys, with kernels chosen for the processor at run time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/kernels/order.h"
#include "core/support/callback.h"

namespace funnel {

// One instruction set's kernels. ComparatorOrder describes what each does.
template <class Key>
struct Kernels {
    using Input = std::span<const Key>;

    size_t small_size;
    void (*sort_small)(std::span<Key>);
    Input (*split)(Input, Splitter<Key>, Cursor<Key>&, Cursor<Key>&);
    void (*merge)(Input&, Input&, Cursor<Key>&);
};

struct InstructionSet {
    const char* name;
    Kernels<int32_t> narrow;
    Kernels<int64_t> wide;
};

// Those that this processor has, the fastest last.
void for_each_instruction_set(Callback<const InstructionSet&> visit);

// The fastest, unless a test has chosen another.
const InstructionSet& chosen_instruction_set();
void choose_instruction_set(const InstructionSet& set);

template <class Key>
class IntegerOrder {
  public:
    using Value = Key;
    using Input = std::span<const Key>;

    bool less(Key a, Key b) const { return a < b; }
    size_t small_size() const { return kernels_->small_size; }
    void sort_small(std::span<Key> keys) const { kernels_->sort_small(keys); }

    Input split(Input input, Splitter<Key> splitter, Cursor<Key>& low, Cursor<Key>& high) const {
        return kernels_->split(input, splitter, low, high);
    }

    void merge(Input& left, Input& right, Cursor<Key>& output) const {
        kernels_->merge(left, right, output);
    }

  private:
    static const Kernels<Key>* choose() {
        if constexpr (sizeof(Key) == sizeof(int32_t)) {
            return &chosen_instruction_set().narrow;
        } else {
            return &chosen_instruction_set().wide;
        }
    }

    const Kernels<Key>* kernels_ = choose();
};

}  // namespace funnel
